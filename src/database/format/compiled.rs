//! The public form of a format.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::bulk::{Batch, run_all};
use super::formatter::Formatter;
use crate::database::handle::Database;
use crate::database::moment::Reads;
use crate::database::options::Environment;
use crate::database::reader::Reader;
use crate::database::record::Record;
use crate::database::sandbox::Sandbox;
use crate::database::selection::Selection;
use crate::error::Result;
use crate::limits::exceeded;
use crate::meter::Meter;
use crate::pft::{CompileOptions, Dialect, Escape, FormatEncoding, Pft, RunOptions};
use crate::text::{Encoding, TextMode};

/// A compiled format in the formatting language, PFT.
///
/// It runs on any database. Clones share it, and any number of threads can run it at once.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::{Database, Format};
///
/// let mut db = Database::open(books)?;
/// let line = Format::compile("mfn(2), x1, v26^c/")?;
/// assert_eq!(line.run(&mut db, 10..=10)?, "10 1880\n");
///
/// let hits = db.search("darwin$")?;
/// assert_eq!(line.run(&mut db, hits.page(0, 20))?.lines().count(), hits.len());
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone)]
pub struct Format(Arc<SharedFormat>);

struct SharedFormat {
    pft: Pft,
    options: RunOptions,
    environment: Environment,
    /// Each keeps its memory, and the databases that the format has named, for the next run.
    #[expect(clippy::vec_box, reason = "they are large, and move in and out for each record")]
    idle: Mutex<Vec<Box<Formatter>>>,
}

impl Format {
    /// Compiles a format that does not wrap or escape, and reads only the database that it runs on.
    pub fn compile(source: &str) -> Result<Self> {
        Self::builder().compile(source)
    }

    /// For a format with other settings, or from a file.
    pub fn builder() -> FormatBuilder {
        FormatBuilder::default()
    }

    /// Formats the active records of a selection, such as `..`, `10..=20` or `hits.page(0, 20)`.
    /// They are read as they were when the call began. Many are formatted on every core.
    pub fn run<'a>(
        &self,
        database: impl Into<Reader<'a>>,
        selection: impl Into<Selection>,
    ) -> Result<String> {
        let mut text = Vec::new();
        self.run_into(database, selection, &mut text)?;
        Ok(self.decode(text))
    }

    /// As [`Self::run`], appending to `out`. The text is UTF-8, unless the format is
    /// [for a database](FormatBuilder::for_database) in raw mode.
    pub fn run_into<'a>(
        &self,
        database: impl Into<Reader<'a>>,
        selection: impl Into<Selection>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let limit = self.0.environment.limits.response;
        let start = out.len();
        self.stream(database, selection, |text| {
            if (out.len() - start + text.len()) as u64 > limit {
                return Err(exceeded("the text of one call", "response", limit));
            }
            out.extend_from_slice(text);
            Ok(())
        })
    }

    /// As [`Self::run_into`], for output of any length. `sink` gets the text of some whole records
    /// at a time, on the calling thread, and gets all that come before an error. [`Error::io`](crate::Error::io)
    /// wraps a failure of its own to write.
    pub fn stream<'a>(
        &self,
        database: impl Into<Reader<'a>>,
        selection: impl Into<Selection>,
        mut sink: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut reader = database.into();
        self.run_batches(&mut reader, selection.into(), |batch| sink(batch.text()))
    }

    /// Formats one record, which need not be stored, with no database.
    pub fn run_record(&self, record: &Record) -> Result<String> {
        let mut text = Vec::new();
        self.run_record_into(None, record, &mut text)?;
        Ok(self.decode(text))
    }

    /// As [`Self::run_record`], with the tables of `database`, which is also where `ref` and `l` look.
    pub fn run_record_in<'a>(
        &self,
        database: impl Into<Reader<'a>>,
        record: &Record,
    ) -> Result<String> {
        let mut text = Vec::new();
        self.run_record_into(Some(database.into()), record, &mut text)?;
        Ok(self.decode(text))
    }

    /// As [`Self::run_record`] or [`Self::run_record_in`], appending to `out` as [`Self::run_into`] does.
    #[inline]
    pub fn run_record_into(
        &self,
        mut database: Option<Reader>,
        record: &Record,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let encoding =
            database.as_ref().map_or(Encoding::Utf8, |reader| reader.database.encoding());
        let converted = record.converted(encoding)?;
        let record = converted.as_ref().unwrap_or(&record.raw);
        let database = database.as_mut().map(Reader::from);
        self.with_formatter(|formatter| formatter.run(&self.0.pft, database, record, out))
    }

    pub(in crate::database) fn run_batches(
        &self,
        reader: &mut Reader,
        selection: Selection,
        sink: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let pft = &self.0.pft;
        let reads = selection.reads().max(Reads::index_if(pft.uses_host()));
        let is_single = selection.is_single();
        let run = |mut reader: Reader| {
            let mfns = selection.resolve(&mut reader)?;
            self.with_formatter(|formatter| run_all(formatter, pft, &mut reader, &mfns, sink))
        };
        if is_single && !pft.uses_host() {
            run(reader.into())
        } else {
            reader.at_one_moment(reads, run)
        }
    }

    pub(in crate::database) fn output_encoding(&self) -> Encoding {
        self.0.pft.encoding()
    }

    #[inline]
    fn with_formatter(&self, job: impl FnOnce(&mut Formatter) -> Result<()>) -> Result<()> {
        let idle = || self.0.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = idle().pop();
        let mut formatter = kept.unwrap_or_else(|| {
            let mut formatter = Box::<Formatter>::default();
            formatter.options = self.0.options;
            formatter.context.use_environment(self.0.environment.clone());
            formatter
        });
        *formatter.meter() = Meter::default();
        let result = job(&mut formatter);
        formatter.context.variables.clear();
        idle().push(formatter);
        result.map_err(Sandbox::suggest_allowing)
    }

    fn decode(&self, text: Vec<u8>) -> String {
        let encoding = self.output_encoding();
        if !encoding.is_utf8() {
            return encoding.decode(&text).into_owned();
        }
        String::from_utf8(text)
            .unwrap_or_else(|stray| encoding.decode(stray.as_bytes()).into_owned())
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Format").field("options", &self.0.options).finish_non_exhaustive()
    }
}

/// The settings of a [`Format`].
///
/// ```
/// use isis::{Escape, Format, Record};
///
/// let item = Format::builder().escape(Escape::Html).compile("'<li>', v24, '</li>'")?;
/// let mut record = Record::new();
/// record.add(24, "Soil & water")?;
/// assert_eq!(item.run_record(&record)?, "<li>Soil &amp; water</li>");
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct FormatBuilder {
    options: RunOptions,
    dialect: Dialect,
    powers: Powers,
    /// The encoding of a format that is in its database's own bytes.
    raw_encoding: Option<Encoding>,
}

#[derive(Clone)]
enum Powers {
    Own(Sandbox),
    OfDatabase(Environment),
}

impl Default for Powers {
    fn default() -> Self {
        Self::Own(Sandbox::default())
    }
}

impl FormatBuilder {
    /// Wraps lines at this many characters. The default, 0, never wraps.
    pub fn width(mut self, width: usize) -> Self {
        self.options.width = width;
        self
    }

    /// Ends lines with CR LF rather than LF.
    pub fn crlf(mut self, crlf: bool) -> Self {
        self.options.crlf = crlf;
        self
    }

    /// Escapes the text that comes from records, but not the format's own.
    pub fn escape(mut self, escape: Escape) -> Self {
        self.options.escape = escape;
        self
    }

    /// The lines of a page, for the commands `np(n)` and `nc(n)`. The default, 0, is endless.
    pub fn page_length(mut self, lines: usize) -> Self {
        self.options.page_length = lines;
        self
    }

    /// Whose form of the language the source is in.
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.dialect = dialect;
        self
    }

    /// What the format may reach. Of this and [`Self::for_database`], the later decides.
    pub fn sandbox(mut self, sandbox: Sandbox) -> Self {
        self.powers = Powers::Own(sandbox);
        self
    }

    /// Makes it one of the database's own formats: it has that one's sandbox and
    /// [text mode](crate::DatabaseBuilder::text_mode), and finds its includes beside it.
    pub fn for_database(mut self, database: &Database) -> Self {
        self.powers = Powers::OfDatabase(database.format_environment());
        self.raw_encoding =
            (database.options.text_mode == TextMode::Raw).then(|| database.encoding());
        self
    }

    /// Compiles `source`. An error gives the line and column, and the number that CDS/ISIS has for it.
    pub fn compile(&self, source: impl AsRef<[u8]>) -> Result<Format> {
        self.build(|options| Pft::compile(source.as_ref(), options))
    }

    /// Compiles the format in a file of any encoding. What it includes is also looked for in its
    /// folder, and must be allowed.
    pub fn load(&self, file: impl AsRef<Path>) -> Result<Format> {
        let file = file.as_ref();
        self.build(|options| {
            // What the caller names itself is always granted.
            let file =
                options.files.clone().unconfined().find(file)?.unwrap_or_else(|| file.to_owned());
            let folder = file.parent().unwrap_or(&file).to_owned();
            let files = &options.files.clone().granting(&file).with_folder(folder);
            Pft::compile_file(&file, &CompileOptions { files, ..*options })
        })
    }

    fn build(&self, compile: impl FnOnce(&CompileOptions) -> Result<Pft>) -> Result<Format> {
        let environment = match &self.powers {
            Powers::Own(sandbox) => sandbox.environment(None)?,
            Powers::OfDatabase(environment) => environment.clone(),
        };
        let encoding = self.raw_encoding.map_or(FormatEncoding::Unicode, FormatEncoding::Raw);
        let options =
            CompileOptions { dialect: self.dialect, ..environment.compile_options(encoding) };
        let pft = compile(&options).map_err(Sandbox::suggest_allowing)?;
        let shared =
            SharedFormat { pft, options: self.options, environment, idle: Mutex::default() };
        Ok(Format(Arc::new(shared)))
    }
}

impl fmt::Debug for FormatBuilder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("FormatBuilder").field("options", &self.options).finish_non_exhaustive()
    }
}
