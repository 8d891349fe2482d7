//! The FST, stop words and tables that an index is made by, and remembering them beside it.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use super::{IndexOptions, Source};
use crate::database::Database;
use crate::error::{Error, ErrorKind, Result};
use crate::fst::{Folding, Fst, KeyForm, Rules, StopWords};
use crate::inverted::Inverted;
use crate::pft::FormatEncoding;
use crate::store::{IndexLayout, Layout, Staging};
use crate::text::{Encoding, Tables, normalize_file, without_ctrl_z};

const KEYS: [&str; 6] = [
    "index-stamp",
    "index-layout",
    "index-upper",
    "index-alphabet",
    "index-fst",
    "index-stop-words",
];

/// How we built an index, as the side file has it.
#[derive(Clone)]
pub(super) struct Remembered {
    /// Where the postings file bears the [stamp](Self::stamp).
    pub stamp_offset: u64,
    pub layout: IndexLayout,
    pub tables: [String; 2],
    pub fst: Vec<u8>,
    pub stop_words: Vec<u8>,
}

impl Remembered {
    /// Never 0, which is what other programs leave after the postings.
    pub fn stamp(&self) -> u64 {
        let [upper, alphabet] = self.tables.each_ref().map(String::as_bytes);
        xxhash_rust::xxh3::xxh3_64(&[upper, alphabet, &self.fst, &self.stop_words].join(&0)) | 1
    }

    /// False once another program has built the index afresh.
    pub fn describes(&self, index: &mut Inverted) -> bool {
        index.has_stamp(self.stamp_offset, self.stamp())
    }

    pub fn tables(&self, encoding: Encoding) -> Option<Tables> {
        Tables::restore(self.tables.each_ref().map(String::as_str), encoding).ok()
    }
}

/// An FST or stop list in the database's bytes, and the file that it came from.
#[derive(Clone, Default, PartialEq)]
pub(in crate::database) struct Text {
    pub bytes: Vec<u8>,
    pub file: Option<PathBuf>,
}

/// The rules last compiled, and the texts that they came from.
pub(super) struct Compiled {
    texts: [Text; 2],
    rules: Arc<Rules>,
}

/// One line of ASCII, with `%` and two digits for any other byte.
fn escape(bytes: &[u8]) -> String {
    let mut text = String::new();
    for (at, &byte) in bytes.iter().enumerate() {
        let is_inner_blank = byte == b' ' && at > 0 && at + 1 < bytes.len();
        match (byte.is_ascii_graphic() && byte != b'%') || is_inner_blank {
            true => text.push(byte.into()),
            false => _ = write!(text, "%{byte:02X}"),
        }
    }
    text
}

fn unescape(text: &str) -> Option<Vec<u8>> {
    let mut parts = text.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend_from_slice(rest.as_bytes());
    }
    Some(bytes)
}

impl Database {
    /// What the side file says, which may be of an earlier index.
    pub(super) fn read_remembered(&mut self) -> Result<Option<Remembered>> {
        let settings = self.index_owner()?.settings()?;
        let read = || {
            let [offset, layout, upper, alphabet, fst, stop_words] =
                KEYS.map(|key| settings.get(key));
            Some(Remembered {
                stamp_offset: offset?.parse().ok()?,
                layout: Layout::from_name(layout?).ok()?.index,
                tables: [upper?.trim().to_owned(), alphabet?.trim().to_owned()],
                fst: unescape(fst?)?,
                stop_words: unescape(stop_words.unwrap_or_default())?,
            })
        };
        Ok(read())
    }

    pub(super) fn remember(
        &mut self,
        remembered: &Remembered,
        staging: &mut Staging,
    ) -> Result<()> {
        let Remembered { stamp_offset, layout, tables: [upper, alphabet], fst, stop_words } =
            remembered.clone();
        let preset = Layout::ALL.into_iter().find(|(_, preset)| preset.index == layout);
        let name = preset.map_or_else(
            || Layout { master: self.master_layout(), index: layout }.name(),
            |(name, _)| name,
        );
        let values = [
            stamp_offset.to_string(),
            name.to_owned(),
            upper,
            alphabet,
            escape(&fst),
            escape(&stop_words),
        ];
        let mut settings = self.settings()?;
        KEYS.iter().zip(&values).for_each(|(key, value)| settings.set(key, value));
        settings.stage(staging)
    }

    /// How the index was built, if we built it. One too damaged to open is taken at the side file's word.
    pub(super) fn remembered(&mut self) -> Result<Option<Remembered>> {
        match self.opened() {
            Ok(opened) => Ok(opened.remembered.clone()),
            Err(error) if error.kind() == ErrorKind::Damaged => self.read_remembered(),
            Err(error) if error.kind() == ErrorKind::NoIndex => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The FST and the stop words, if there is an FST. For a `fresh` index the database's files come
    /// before what built the old one.
    pub(super) fn texts(&mut self, fresh: bool) -> Result<Option<[Text; 2]>> {
        let remembered =
            if !self.options().compat.completes_index_spec() { None } else { self.remembered()? };
        let (fst, stop_words) =
            remembered.map(|remembered| (remembered.fst, remembered.stop_words)).unzip();
        let pick = |given: &Option<Source>, extension: &str, remembered: Option<Vec<u8>>| {
            let remembered = remembered.map(|bytes| Text { bytes, file: None });
            match given {
                Some(source) => self.read_source(source).map(Some),
                None if !self.options().compat.completes_index_spec() => Ok(None),
                None if remembered.is_some() && !fresh => Ok(remembered),
                None => Ok(self.own_text(extension)?.or(remembered)),
            }
        };
        let Some(fst) = pick(&self.index.options.fst, "fst", fst)? else { return Ok(None) };
        // ABCD ships databases whose FST is an empty file.
        if !fresh && self.index.options.fst.is_none() && fst.bytes.trim_ascii().is_empty() {
            return Ok(None);
        }
        // Whoever deletes `DB.stw` from beside `DB.fst` wants no stop words.
        let stop_words = stop_words.filter(|_| !fresh || fst.file.is_none());
        Ok(Some([
            fst,
            pick(&self.index.options.stop_words, "stw", stop_words)?.unwrap_or_default(),
        ]))
    }

    /// The database's file with this extension, if it has one.
    pub(in crate::database) fn own_text(&self, extension: &str) -> Result<Option<Text>> {
        let convert = |bytes: Vec<u8>| self.convert_text(&bytes, self.location().path(extension)?);
        self.location().read(extension)?.map(convert).transpose()
    }

    fn read_source(&self, source: &Source) -> Result<Text> {
        let environment = &self.options().environment;
        match source {
            Source::Text(bytes) => Ok(Text { bytes: bytes.clone(), file: None }),
            Source::File(path) => {
                // What the caller names itself is always granted.
                let files = environment
                    .files
                    .clone()
                    .unconfined()
                    .with_folder(self.location().folder().to_owned());
                self.convert_text(&files.read(path, environment.limits.source)?, path.clone())
            }
        }
    }

    fn convert_text(&self, bytes: &[u8], file: PathBuf) -> Result<Text> {
        let bytes = self.index.options.text.file_text(bytes, self.encoding());
        let bytes = without_ctrl_z(&bytes.map_err(|error| error.in_file(&file))?).to_vec();
        Ok(Text { bytes, file: Some(file) })
    }

    fn index_coding(&self) -> FormatEncoding {
        FormatEncoding::within_database(self.index.options.text, self.encoding())
    }

    /// When it updates, the UTF-8 `wxis` puts keys in upper case only where the format says so.
    pub(super) fn key_form(&self) -> KeyForm {
        match !self.options().compat.folds_keys_on_update(self.encoding()) {
            true => KeyForm { folding: Folding::Prefix, with_stop_words: false },
            false => KeyForm::FOLDED,
        }
    }

    pub(super) fn no_fst(&self) -> Error {
        let cause = "there is no field select table to say what should be indexed";
        let file =
            self.location().path("fst").unwrap_or_else(|_| self.location().name().to_owned());
        Error::new(ErrorKind::NotFound, cause).in_file(file)
    }

    /// The rules by which the present index was made.
    pub(super) fn rules_for_updates(&mut self, layout: IndexLayout) -> Result<Arc<Rules>> {
        let (texts, tables) = (self.texts(false)?.ok_or_else(|| self.no_fst())?, self.tables()?);
        self.rules(texts, tables, layout)
    }

    pub(super) fn rules(
        &mut self,
        texts: [Text; 2],
        tables: Tables,
        layout: IndexLayout,
    ) -> Result<Arc<Rules>> {
        let [short_key, max_key] = layout.key_lengths;
        let earlier = self.index.compiled.as_ref().filter(|compiled| compiled.texts == texts);
        let [fst, stop_words] = &texts;
        let fst = match earlier.map(|compiled| &compiled.rules) {
            Some(rules) if rules.tables == tables && rules.max_key == max_key => {
                return Ok(rules.clone());
            }
            Some(rules) if rules.tables.encoding() == tables.encoding() => rules.fst.clone(),
            _ => {
                let environment = self.format_environment();
                let compiled = Fst::compile(
                    &fst.bytes,
                    self.encoding(),
                    &environment.compile_options(self.index_coding()),
                );
                compiled.map_err(|error| fst.file.iter().fold(error, Error::in_file))?
            }
        };
        let stop_words = match !self.options().compat.folds_stop_words() {
            true => StopWords::as_written(&stop_words.bytes, short_key),
            false => StopWords::new(&stop_words.bytes, &tables, short_key),
        };
        let rules = Arc::new(Rules { fst, stop_words, tables, max_key });
        self.index.compiled = Some(Compiled { texts, rules: rules.clone() });
        Ok(rules)
    }

    /// What it takes to index a copy in that encoding as this database is, if it has an index and an FST.
    pub(crate) fn index_options_for(&mut self, encoding: Encoding) -> Result<Option<IndexOptions>> {
        if !self.has_index()? {
            return Ok(None);
        }
        let Some(texts) = self.texts(false)? else { return Ok(None) };
        let own = self.encoding();
        let [fst, stop_words] = texts.map(|Text { bytes, file }| {
            let converted = if own == encoding {
                Ok(bytes)
            } else {
                normalize_file(own.decode(&bytes).as_bytes(), encoding)
            };
            converted
                .map(|bytes| Some(Source::Text(bytes)))
                .map_err(|error| file.iter().fold(error, Error::in_file))
        });
        let tables = Some(self.tables()?.for_encoding(encoding));
        Ok(Some(IndexOptions {
            fst: fst?,
            stop_words: stop_words?,
            tables,
            ..IndexOptions::default()
        }))
    }
}
