//! The parameters and `Isis_*` fields that hold in a block.

use std::rc::Rc;

use super::fault::{Fault, Outcome};
use super::named::named;
use super::renderer::Renderer;
use crate::record::RawRecord;
use crate::text::bytes::{number, put};

named! {
    /// The parameters that a block keeps. The others take effect where they stand.
    enum Parameter {
        Count = "count", Database = "db", Decod = "decod", Delimiter = "delimiter",
        Expire = "expire", Expression = "expression", File = "file", FrequencySum = "freqsum",
        From = "from", Fst = "fst", Gizmo = "gizmo", IndexList = "indexlist", Key = "key",
        KeyField = "keyfield", KeyLength = "keylength", Keys = "keys", KeysDatabase = "keysdb",
        LockId = "lockid", Log = "log", MaxLinks = "maxlk", Mfn = "mfn", Posting = "posting",
        PostingTag = "posttag", Prefix = "prefix", Reset = "reset", Reverse = "reverse",
        Sort = "sort", StopWords = "stw", Suffix = "suffix", Task = "task", To = "to",
        Type = "type", XmlStyle = "isisxml style", XmlTable = "isisxml table",
    }
}

named! {
    /// What a task can report in a field, in the order in which the fields are added.
    enum Define {
        Current = "Isis_Current", ErrorInfo = "Isis_ErrorInfo", From = "Isis_From",
        Keys = "Isis_Keys", Item = "Isis_Item", Itens = "Isis_Itens", Items = "Isis_Items",
        Key = "Isis_Key", Lock = "Isis_Lock", Mfn = "Isis_MFN", Posting = "Isis_Posting",
        Postings = "Isis_Postings", RecordStatus = "Isis_RecordStatus", Status = "Isis_Status",
        To = "Isis_To", Total = "Isis_Total", Value = "Isis_Value", SetNumber = "Isis_SetNumber",
    }
}

#[derive(Clone)]
enum Reported {
    Number(i64),
    Text(Rc<[u8]>),
    /// These come before the other defined fields.
    Occurrences(Rc<[Vec<u8>]>),
    /// The field is neither removed nor added.
    Withheld,
}

#[derive(Clone, Default)]
pub(super) struct Scope {
    parameters: Vec<(Parameter, Rc<[u8]>)>,
    /// The field that the script has defined for each.
    tags: [Option<u16>; Define::ALL.len()],
    /// What the task has reported. Anything else is 0.
    values: Vec<(Define, Reported)>,
    /// The formats of `sort` and `key`, which run later on other records.
    pub sort_format: Option<Renderer>,
    pub key_format: Option<Renderer>,
}

impl Scope {
    /// An empty text unsets the parameter.
    pub fn set(&mut self, name: Parameter, text: &[u8]) {
        self.parameters.retain(|(known, _)| *known != name);
        if !text.is_empty() {
            self.parameters.push((name, text.into()));
        }
    }

    pub fn get(&self, name: Parameter) -> Option<Rc<[u8]>> {
        self.parameters.iter().find(|(known, _)| *known == name).map(|(_, text)| text.clone())
    }

    /// The memory of the parameters. Scopes that share a text each count their share.
    pub fn memory(&self) -> usize {
        let reported = self.values.iter().filter_map(|(_, value)| match value {
            Reported::Text(text) => Some(text),
            _ => None,
        });
        let texts = self.parameters.iter().map(|(_, text)| text).chain(reported);
        texts.map(|text| text.len() / Rc::strong_count(text)).sum()
    }

    pub fn is(&self, name: Parameter, word: &str) -> bool {
        self.get(name).is_some_and(|text| *text == *word.as_bytes())
    }

    pub fn require(&self, name: Parameter) -> Outcome<Rc<[u8]>> {
        self.get(name).ok_or_else(|| missing_parameter(name))
    }

    /// A numeric parameter, which may not be below `least`.
    pub fn at_least(&self, name: Parameter, least: i32) -> Outcome<Option<i32>> {
        let Some(text) = self.get(name) else { return Ok(None) };
        match number(&text) {
            value if value >= least => Ok(Some(value)),
            _ => Err(Fault::invalid(&text, &format!("a `{}` of at least {least}", name.name()))),
        }
    }

    pub fn define(&mut self, name: &[u8], tag: Option<u16>) -> Outcome {
        let define = Define::from_name(name)
            .ok_or_else(|| Fault::invalid(name, "a name such as `Isis_Current`"))?;
        self.tags[define as usize] = tag;
        Ok(())
    }

    pub fn tag(&self, define: Define) -> Option<u16> {
        self.tags[define as usize]
    }

    pub fn require_tag(&self, define: Define) -> Outcome<u16> {
        let name = define.name();
        self.tag(define).ok_or_else(|| {
            let cause = format!("this needs <field action=define tag=...>{name}</field> before it");
            Fault::execution("missing", name.as_bytes(), cause)
        })
    }

    pub fn forget_reports(&mut self) {
        self.values.clear();
    }

    pub fn report(&mut self, define: Define, value: impl Into<i64>) {
        self.store(define, Reported::Number(value.into()));
    }

    pub fn report_text(&mut self, define: Define, text: &[u8]) {
        self.store(define, Reported::Text(text.into()));
    }

    pub fn report_each(&mut self, define: Define, texts: Vec<Vec<u8>>) {
        self.store(define, Reported::Occurrences(texts.into()));
    }

    pub fn withhold(&mut self, define: Define) {
        self.store(define, Reported::Withheld);
    }

    fn store(&mut self, define: Define, value: Reported) {
        match self.values.iter_mut().find(|(known, _)| *known == define) {
            Some((_, old)) => *old = value,
            None => self.values.push((define, value)),
        }
    }

    /// Puts the defined fields at the end of the record, in place of any with their tags.
    pub fn write_defines(&self, record: &mut RawRecord) {
        for (define, value) in &self.values {
            if let (Reported::Occurrences(texts), Some(tag)) = (value, self.tag(*define)) {
                record.delete(tag);
                for text in texts.iter() {
                    record.add(tag, text);
                }
            }
        }
        for (&define, tag) in Define::ALL.iter().zip(self.tags) {
            let Some(tag) = tag else { continue };
            let value = self.values.iter().find(|(known, _)| *known == define);
            match value.map_or(&Reported::Number(0), |(_, value)| value) {
                Reported::Number(value) => replace_number(record, tag, *value),
                Reported::Text(text) => replace(record, tag, text),
                Reported::Occurrences(_) | Reported::Withheld => {}
            }
        }
    }
}

pub(super) fn missing_parameter(name: Parameter) -> Fault {
    let name = name.name();
    let cause = format!("this needs <parm name={name}> with a text that is not empty");
    Fault::execution("missing", name.as_bytes(), cause)
}

pub(super) fn replace(record: &mut RawRecord, tag: u16, text: &[u8]) {
    record.delete(tag);
    record.add(tag, text);
}

pub(super) fn replace_number(record: &mut RawRecord, tag: u16, value: i64) {
    let mut text = Vec::new();
    put(&mut text, format_args!("{value}"));
    replace(record, tag, &text);
}
