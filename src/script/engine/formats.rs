//! A run's formats, FSTs and stop words, and the tables that they use.

use std::path::Path;
use std::rc::Rc;

use crate::compat::EncodingOrigin;
use crate::conversions::Conversions;
use crate::database::{Environment, Formatter, Options, Reader};
use crate::error::Result;
use crate::fst::Fst;
use crate::pft::{FormatEncoding, Pft};
use crate::record::RawRecord;
use crate::search::WordLetters;
use crate::text::{BuiltIn, Encoding, Tables, TextMode, path_from_bytes};

pub(in crate::script) struct Formats {
    formatter: Formatter,
    environment: Environment,
    /// How included files and stop words are read.
    text_mode: TextMode,
    tables: Tables,
    word_letters: WordLetters,
    files_version: u64,
    fst: LastUsed<Fst>,
    stop_words: LastUsed<Rc<[u8]>>,
}

impl Formats {
    pub(super) fn new(options: &Options, encoding: Encoding, origin: EncodingOrigin) -> Self {
        let tables = default_tables(encoding);
        let mut formatter = Formatter::default();
        formatter.context.tables = Some(tables.clone());
        formatter.context.use_options(options.clone());
        Self {
            formatter,
            environment: options.environment.clone(),
            text_mode: origin.text_mode(),
            tables,
            word_letters: WordLetters::WesternEuropean,
            files_version: 0,
            fst: LastUsed(None),
            stop_words: LastUsed(None),
        }
    }

    pub(super) fn set_options(&mut self, options: &Options) {
        self.environment = options.environment.clone();
        self.formatter.context.use_options(options.clone());
        self.files_changed();
    }

    /// Changes whenever a file's name may have come to mean another text.
    pub fn files_version(&self) -> u64 {
        self.files_version
    }

    pub fn files_changed(&mut self) {
        self.files_version += 1;
    }

    pub fn set_variable(&mut self, name: &[u8], value: &[u8]) {
        self.formatter.context.variables.insert(name.to_vec(), value.to_vec());
    }

    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    pub fn set_tables(&mut self, tables: Tables) {
        self.formatter.context.tables = Some(tables.clone());
        self.tables = tables;
    }

    pub(super) fn reset_tables(&mut self) {
        self.set_tables(default_tables(self.tables.encoding()));
    }

    /// What highlighting takes for a word. The original has letters of its own for that, until the
    /// script sets an alphabet, runs a format, searches or indexes.
    pub fn word_letters(&self) -> WordLetters {
        self.word_letters
    }

    /// From now on, highlighting goes by the tables' alphabet.
    pub fn use_alphabet(&mut self) {
        self.word_letters = WordLetters::Alphabet;
    }

    pub fn compile(&self, source: &[u8]) -> Result<Pft> {
        Pft::compile(source, &self.environment.compile_options(self.format_encoding()))
    }

    pub fn fst(&mut self, text: &[u8]) -> Result<&Fst> {
        let options = self.environment.compile_options(self.format_encoding());
        let compile = || Fst::compile(text, self.tables.encoding(), &options);
        self.fst.get_or_make(text, self.files_version, compile)
    }

    /// The text of the file of stop words `name`.
    pub fn stop_words(&mut self, name: &[u8]) -> Result<Rc<[u8]>> {
        let read = || {
            let Environment { files, limits, .. } = &self.environment;
            let bytes = files.read(&path_from_bytes(name), limits.source)?;
            Ok(self.text_mode.file_text_without_ctrl_z(bytes, self.tables.encoding())?.into())
        };
        self.stop_words.get_or_make(name, self.files_version, read).cloned()
    }

    fn format_encoding(&self) -> FormatEncoding {
        FormatEncoding::within_database(self.text_mode, self.tables.encoding())
    }

    pub(super) fn run(
        &mut self,
        format: &Pft,
        database: Option<Reader>,
        record: &mut RawRecord,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.use_alphabet();
        self.formatter.run_mut(format, database, record, out)
    }

    /// The work of the format that ran last.
    pub fn last_steps(&self) -> u64 {
        self.formatter.steps()
    }

    pub(super) fn update_fields(
        &mut self,
        commands: &[u8],
        database: Option<Reader>,
        record: &mut RawRecord,
    ) -> Result<()> {
        self.formatter.update(database, record, commands)
    }

    /// Makes formats read the database `name` through these gizmos and decod.
    pub(super) fn attach(&mut self, name: &Path, conversions: Conversions) {
        self.formatter.context.convert_records_of(name, conversions);
    }

    /// Whether a format has written a database or run a command since the last call.
    pub(super) fn take_effects(&mut self) -> bool {
        std::mem::take(&mut self.formatter.context.has_had_effects)
    }

    /// Waits until what formats have written to databases is on the disk.
    pub(super) fn sync(&mut self) -> Result<()> {
        self.formatter.context.sync_targets()
    }

    /// Closes the databases that formats have opened for themselves, by `ref` and the like.
    pub(super) fn close_databases(&mut self) {
        self.formatter.context.close_databases();
    }
}

/// A cache of one value, since a loop may set the same parameter at every pass.
struct LastUsed<T>(Option<Made<T>>);

struct Made<T> {
    from: Vec<u8>,
    files_version: u64,
    value: T,
}

impl<T> LastUsed<T> {
    fn get_or_make(
        &mut self,
        from: &[u8],
        files_version: u64,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<&T> {
        let made = match self.0.take() {
            Some(made) if made.files_version == files_version && made.from == from => made,
            _ => Made { value: make()?, from: from.to_vec(), files_version },
        };
        Ok(&self.0.insert(made).value)
    }
}

fn default_tables(encoding: Encoding) -> Tables {
    match encoding {
        Encoding::Windows1252 => Tables::built_in(BuiltIn::Wxis, encoding),
        _ => Tables::cisis(encoding),
    }
}
