//! Reads an exchange file of any form and encoding as records in a database's encoding.

use std::io::Read;
use std::path::Path;

use super::csv::{CsvReader, Header};
use super::id::IdReader;
use super::input::Input;
use super::iso::leader_position;
use super::jsonl::JsonReader;
use super::marcxml::{XmlReader, declared_encoding};
use super::survey::Survey;
use super::window::read_failed;
use super::{
    FieldNames, FileEncoding, Form, IsoReader, LeaderFields, Loss, Losses, OutputFile, Reader,
    marc8, marc21, recode, transcode,
};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::{Numbering, Warning};
use crate::record::RawRecord;
use crate::text::{Confidence, Encoding, TextMode};

/// How to read a file. What is not given is found from the file.
#[derive(Clone, Default)]
pub(crate) struct Reading {
    pub form: Option<Form>,
    pub file_encoding: Option<FileEncoding>,
    /// The database's encoding.
    pub encoding: Option<Encoding>,
    pub text: TextMode,
    pub no_leader: bool,
    /// The field names that the headings of CSV may use.
    pub names: FieldNames,
    /// The records join others, so that a CSV column cannot be given just any tag.
    pub appends: bool,
}

impl Reading {
    fn is_raw(&self) -> bool {
        self.text == TextMode::Raw
    }
}

pub(crate) struct Source {
    input: Input,
    reader: Box<dyn Reader>,
    form: Form,
    /// The encoding of what the reader gives. For MARC 21, that of the records that are not UTF-8.
    from: FileEncoding,
    /// The encoding that records are converted to.
    to: Encoding,
    /// Whether `to` is more than a default or a guess, which detection can make again.
    is_settled: bool,
    reading: Reading,
    records: u64,
    /// Where the first record starts.
    opening: u64,
    remarks: Vec<Warning>,
    losses: Losses,
    rejects: Option<OutputFile>,
}

impl Source {
    pub fn open(path: &Path, reading: Reading) -> Result<Self> {
        let input = Input::open(path, reading.text)?;
        let name = input.name.clone();
        Self::over(input, reading).map_err(|error| error.in_file(name))
    }

    fn over(input: Input, reading: Reading) -> Result<Self> {
        Form::refuse_lookalike(&input.head)?;
        let form = match reading.form {
            Some(form) => form,
            None => guess_form(&input)?,
        };
        let mut remarks = Vec::new();
        let (from, is_certain) = file_encoding(&input, form, &reading, &mut remarks)?;
        let text = match from {
            FileEncoding::Text(encoding) => encoding,
            FileEncoding::Marc8 => Encoding::Utf8,
        };
        // The forms of CDS/ISIS keep their bytes, so that the originals read the new database
        // alike.
        let to = match reading.encoding {
            _ if reading.is_raw() && matches!(form, Form::MarcXml | Form::Jsonl) => text,
            Some(encoding) => encoding,
            None if form.is_native() || reading.is_raw() => text,
            None => Encoding::Utf8,
        };
        let reader = reader(&input, form, (text, to), &reading)?;
        let from = match form {
            Form::MarcXml => FileEncoding::Text(Encoding::Utf8),
            _ if reading.is_raw() || form == Form::Jsonl => FileEncoding::Text(to),
            _ => from,
        };
        let is_settled = !reading.is_raw() && (is_certain || !form.is_native());

        Ok(Self {
            input,
            reader,
            form,
            from,
            to,
            is_settled,
            reading,
            records: 0,
            opening: 0,
            remarks,
            losses: Losses::default(),
            rejects: None,
        })
    }

    pub fn name(&self) -> &Path {
        &self.input.name
    }

    pub fn form(&self) -> Form {
        self.form
    }

    /// The encoding of the records, if it is known.
    pub fn encoding(&self) -> Option<Encoding> {
        self.reading.encoding.or(self.is_settled.then_some(self.to))
    }

    /// The bytes read, and those in all.
    pub fn progress(&self) -> (u64, u64) {
        (self.reader.span().end, self.input.len)
    }

    /// Fills `record`, or returns false at the end.
    pub fn next(&mut self, record: &mut RawRecord) -> Result<bool> {
        let found = self.reader.next(record);
        if self.records == 0 {
            self.opening = self.reader.span().start;
        }
        if matches!(found, Ok(false)) {
            return found;
        }
        self.records += 1;
        self.losses.enter(self.records);
        found.and_then(|_| self.adapt(record)).map(|()| true).map_err(|error| match error.kind() {
            ErrorKind::Encoding if record.mfn() > 0 => self.blame(error.at_mfn(record.mfn())),
            _ => self.blame(error),
        })
    }

    /// Makes the error name this file and its last record.
    pub fn blame(&self, error: Error) -> Error {
        let mut blamed = Error::new(error.kind(), error.message());
        if let Some(mfn) = error.mfn() {
            blamed = blamed.at_mfn(mfn);
        }
        blamed.in_file(&self.input.name).at_record(self.records)
    }

    /// Notes something about the last record.
    pub fn note(&mut self, loss: Loss) {
        self.losses.note(loss, 0);
    }

    /// Copies the last record to a file of the same form, which is made at the first call.
    pub fn reject(&mut self, path: &Path) -> Result<()> {
        let span = self.reader.span();
        let (file, opening) = match &mut self.rejects {
            Some(file) => (file, 0),
            None => (self.rejects.insert(OutputFile::create(path)?), self.opening),
        };
        let mut buffer = vec![0; 16 << 10];
        for part in [0..opening, span] {
            let mut source =
                self.input.read_from(part.start).take(part.end.saturating_sub(part.start));
            while let count @ 1.. = source.read(&mut buffer).map_err(read_failed)? {
                file.write(&buffer[..count])?;
            }
        }
        Ok(())
    }

    /// Returns the losses, and the file of rejects if there is one. Finishing that gives it its name.
    pub fn finish(mut self) -> Result<(Vec<Warning>, Option<OutputFile>)> {
        if let Some(file) = &mut self.rejects {
            let opening = self.input.head.get(..self.opening as usize).unwrap_or(&self.input.head);
            file.write(&self.reader.closing(opening))?;
            file.prepare()?;
        }
        self.remarks.extend(self.reader.remarks());
        self.remarks.extend(self.losses.finish(Numbering::PositionInFile));
        Ok((self.remarks, self.rejects))
    }

    /// Converts a record from the file's encoding and conventions to the database's.
    fn adapt(&mut self, record: &mut RawRecord) -> Result<()> {
        let to = self.to;
        let losses = &mut self.losses;
        let is_guessed = !self.reading.is_raw() && self.reading.file_encoding.is_none();
        let from = match self.form {
            Form::Marc21 if is_guessed => marc21_encoding(record, self.from),
            _ => self.from,
        };
        match from {
            FileEncoding::Marc8 => recode(record, marc8::is_more_than_ascii, |field, out| {
                to.encode_into(&marc8::decode(field.data)?, out)
            })?,
            FileEncoding::Text(_) if self.reading.is_raw() => {}
            FileEncoding::Text(from) => transcode(record, (from, to), self.form, losses)?,
        }
        if matches!(self.form, Form::Marc21 | Form::MarcXml) {
            marc21::to_isis(record, (!self.reading.is_raw()).then_some(to), losses)?;
        }
        if self.reading.no_leader {
            record.retain(|field| leader_position(field.tag).is_none());
        }
        Ok(())
    }
}

fn guess_form(input: &Input) -> Result<Form> {
    let by_name = Form::from_extension(&input.name);
    let has_cells = || {
        let text = &input.head[..input.head.len().min(4096)];
        let is_text = !text.iter().any(|byte| matches!(byte, 0..=8 | 14..=25));
        (is_text && text.iter().any(|byte| b",;\t".contains(byte))).then_some(Form::Csv)
    };
    let found = match by_name {
        Some(Form::Csv) => by_name,
        _ => Form::from_content(&input.head).or(by_name).or_else(has_cells),
    };
    found.ok_or_else(|| Form::unknown("the file is in no form that could be recognised"))
}

fn reader(
    input: &Input,
    form: Form,
    (from, to): (Encoding, Encoding),
    reading: &Reading,
) -> Result<Box<dyn Reader>> {
    let source = input.read_from(0);
    Ok(match form {
        Form::Id => Box::new(IdReader::new(source)?),
        Form::Iso => Box::new(IsoReader::new(source, LeaderFields::NonZero)),
        Form::Marc => Box::new(IsoReader::new(source, LeaderFields::Eight)),
        Form::Marc21 => Box::new(IsoReader::new(source, LeaderFields::Eight).taking_any_tag()),
        Form::MarcXml => Box::new(XmlReader::new(source, from)),
        Form::Jsonl => Box::new(JsonReader::new(source, from, to)?),
        Form::Csv => {
            let header = Header::find(&input.head, from, &reading.names.tags())?;
            if reading.appends
                && let Some((heading, _)) = header.numbered.first()
            {
                let cause = format!(
                    "the heading `{heading}` names no field; give it a tag, as in `{heading} (24)`"
                );
                return Err(Error::new(ErrorKind::BadInput, cause));
            }
            Box::new(CsvReader::new(source, input.len, header)?)
        }
    })
}

/// The file's encoding, and whether that is certain.
fn file_encoding(
    input: &Input,
    form: Form,
    reading: &Reading,
    remarks: &mut Vec<Warning>,
) -> Result<(FileEncoding, bool)> {
    let utf8 = Encoding::Utf8;
    let known = match (reading.file_encoding, form) {
        (Some(_), _) if reading.is_raw() => {
            let cause = "a file that is read raw has the database's encoding, not one of its own";
            return Err(Error::new(ErrorKind::InvalidArgument, cause));
        }
        _ if input.is_unicode => Some(utf8),
        (Some(given), _) => return Ok((given, true)),
        (_, Form::MarcXml) => Some(declared_encoding(&input.head)?.unwrap_or(utf8)),
        (_, Form::Jsonl) if reading.is_raw() => Some(utf8),
        _ => reading.is_raw().then(|| reading.encoding.unwrap_or(Encoding::Windows1252)),
    };
    if let Some(known) = known {
        return Ok((FileEncoding::Text(known), true));
    }
    let survey = match form {
        Form::Jsonl => Survey::of_text(&input.head),
        _ => {
            let reading = Reading { appends: false, ..reading.clone() };
            Survey::of(&mut *reader(input, form, (utf8, utf8), &reading)?, form)
        }
    };
    let found = survey.encoding(reading.encoding);
    let is_ascii = found.confidence == Confidence::OnlyAscii;
    let encoding = match form {
        Form::Marc21 => survey.marc_encoding(reading.encoding),
        Form::Jsonl if is_ascii => FileEncoding::Text(utf8),
        _ => FileEncoding::Text(found.encoding),
    };
    // The user is told whenever a code page was not the user's choice, and a mistake would be
    // lasting.
    if let FileEncoding::Text(page) = encoding
        && !(is_ascii || page.is_utf8() || reading.encoding == Some(page))
        && (found.confidence != Confidence::Certain
            || reading.encoding.is_some_and(|own| !own.is_utf8()))
    {
        remarks.push(Warning::EncodingGuessed { encoding: page, confidence: found.confidence });
    }
    Ok((encoding, found.confidence == Confidence::Certain))
}

/// The encoding of one MARC 21 record. Files mix records in UTF-8 with ones in an `older` encoding,
/// and leaders often misstate which they are.
fn marc21_encoding(record: &RawRecord, older: FileEncoding) -> FileEncoding {
    let says_utf8 = record.get(marc21::CODING_TAG, 1) == Some(b"a");
    let is_stray = |data: &[u8]| Encoding::Utf8.has_stray_bytes(data);
    let is_utf8 = if record.fields().any(|field| is_stray(field.data)) {
        says_utf8 && record.fields().any(|field| !field.data.is_ascii() && !is_stray(field.data))
    } else {
        says_utf8 || record.fields().any(|field| !field.data.is_ascii())
    };
    if is_utf8 { FileEncoding::Text(Encoding::Utf8) } else { older }
}
