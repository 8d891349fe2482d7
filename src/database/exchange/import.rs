//! Reads an exchange file into a database.

use std::path::{Path, PathBuf};

use super::{BATCH, MOST_REJECTS_LISTED, Transfer, counted, invalid, is_skippable};
use crate::database::{Database, Existing, Loader, Mode, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::{FileEncoding, Form, Loss, Reading, Source};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Location;
use crate::text::TextMode;
use crate::text::{Confidence, Encoding};

#[derive(Clone, Debug, Default)]
pub(crate) struct ImportOptions {
    /// Guessed from the file if not given.
    pub form: Option<Form>,
    pub existing: OnExisting,
    /// Detected if not given.
    pub file_encoding: Option<FileEncoding>,
    /// The file is in the database's own bytes.
    pub raw: bool,
    /// Leaves out fields 3000 to 3024.
    pub no_leader: bool,
    /// Passes over bad records, and saves them in `rejects`.
    pub skip_bad: bool,
    /// `DB.rejects.EXT` if not given.
    pub rejects: Option<PathBuf>,
}

/// What an import does if the database exists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum OnExisting {
    #[default]
    Refuse,
    /// The records get new MFNs.
    Append,
    /// The layout, encoding and index settings stay, unless others are given.
    Replace,
}

const MOST_UNUSED_MFNS: u32 = 16_777_215;

struct Import<'a> {
    source: Source,
    options: &'a ImportOptions,
    rejects: PathBuf,
    report: Transfer,
}

impl Database {
    /// Imports all the records or none. `-` is standard input.
    pub(crate) fn import(
        file: &Path,
        name: &Path,
        options: &Options,
        how: &ImportOptions,
        progress: &mut Progress,
    ) -> Result<Transfer> {
        let location = options.environment.files.locate(name)?;
        let options = Options { mode: Mode::Write, ..options.clone() };
        let old = match how.existing {
            _ if !location.exists("mst") => None,
            OnExisting::Append => {
                return Self::open(name, &options)?.append(file, how, progress);
            }
            // A database that is too damaged to open can still be replaced.
            OnExisting::Replace => Self::open(name, &options).ok(),
            OnExisting::Refuse => {
                let cause = "the database exists; ask to append to it or to replace it \
                             (--append, --replace)";
                return Err(
                    Error::new(ErrorKind::AlreadyExists, cause).in_file(location.path("mst")?)
                );
            }
        };
        let kept = old.as_ref().filter(|_| !how.raw).and_then(Self::settled_encoding);
        let mut import = Import::open(file, &location, options.encoding.or(kept), how)?;
        let encoding = import.source.encoding();
        let (layout, index) = match old {
            Some(mut old) => {
                let encoding = encoding.unwrap_or(old.encoding());
                (Some(old.whole_layout()), old.index_options_for(encoding).ok().flatten())
            }
            None => (None, None),
        };
        let existing =
            if how.existing == OnExisting::Replace { Existing::Replace } else { Existing::Refuse };
        let new = Options { encoding, layout: options.layout.or(layout), ..options.clone() };
        let mut loader = Loader::create(name, &new, existing)?;
        if options.layout.is_none() {
            loader.allow_widening();
        }
        let mut seen = Seen::default();
        import.each(progress, |record| {
            seen.check(record.mfn())?;
            loader.add(record).map(|mfn| seen.insert(mfn))
        })?;
        let mut report = import.finish()?;
        let mut database = loader.finish()?;
        report.note_widening(new.layout.unwrap_or_default(), &database);
        if let Some(Err(error)) = index.map(|index| database.index_anew(index, progress)) {
            report.warnings.push(format!("the records are in, but have no index: {error}"));
        }
        database.close().map(|()| report)
    }

    fn append(
        mut self,
        file: &Path,
        how: &ImportOptions,
        progress: &mut Progress,
    ) -> Result<Transfer> {
        if self.options.layout.is_some_and(|asked| asked.name() != self.whole_layout().name()) {
            return Err(invalid("appending cannot change the layout; `isis convert` can"));
        }
        let mut import = Import::open(file, &self.location, Some(self.encoding()), how)?;
        let report = self.transaction(|this| {
            import.each(progress, |record| {
                record.set_mfn(0);
                this.write(record).map(|()| true)
            })?;
            import.finish()
        })?;
        self.close().map(|()| report)
    }

    /// The encoding, unless it is only assumed.
    fn settled_encoding(&self) -> Option<Encoding> {
        let detected = || self.detect_encoding(false).ok();
        let detected = || detected().filter(|found| found.confidence != Confidence::OnlyAscii);
        self.recorded_encoding().or_else(|| Some(detected()?.encoding))
    }
}

impl<'a> Import<'a> {
    fn open(
        file: &Path,
        location: &Location,
        encoding: Option<Encoding>,
        options: &'a ImportOptions,
    ) -> Result<Self> {
        let files = location.files().clone().unconfined();
        let found = if file == Path::new("-") { None } else { files.find(file)? };
        let names =
            super::info::field_names(location, &files, None, encoding.unwrap_or(Encoding::Utf8));
        let reading = Reading {
            form: options.form,
            file_encoding: options.file_encoding,
            encoding,
            text: if options.raw { TextMode::Raw } else { TextMode::Unicode },
            no_leader: options.no_leader,
            names: names.unwrap_or_default(),
            appends: options.existing == OnExisting::Append && location.exists("mst"),
        };
        let source = Source::open(found.as_deref().unwrap_or(file), reading)?;
        let rejects = match &options.rejects {
            Some(rejects) => rejects.clone(),
            None => unused_name(&location.path("mst")?, source.form()),
        };
        Ok(Self { source, options, rejects, report: Transfer::default() })
    }

    /// `store` tells whether the record's MFN was a new one.
    fn each(
        &mut self,
        progress: &mut Progress,
        mut store: impl FnMut(&mut RawRecord) -> Result<bool>,
    ) -> Result<()> {
        let mut record = RawRecord::new();
        for turn in 1.. {
            let stored = match self.source.next(&mut record) {
                Ok(false) => break,
                Ok(true) => store(&mut record).map_err(|error| match is_skippable(&error) {
                    true => self.source.blame(error),
                    false => error,
                }),
                Err(error) => Err(error),
            };
            match stored {
                Ok(true) => self.report.records += 1,
                Ok(false) => self.source.note(Loss::RepeatedMfn),
                Err(error) if self.options.skip_bad && is_skippable(&error) => {
                    self.report.reject(&error);
                    self.source.reject(&self.rejects)?;
                }
                Err(error) => return Err(error),
            }
            if turn % BATCH == 0 {
                let (done, total) = self.source.progress();
                progress.report(done, total)?;
            }
        }
        let (_, total) = self.source.progress();
        progress.report(total, total)
    }

    fn finish(mut self) -> Result<Transfer> {
        let (rejected, warnings) = (self.report.rejected, &mut self.report.warnings);
        // A file of the wrong form, or the remains of a failed export, must not empty a database.
        if self.report.records == 0 {
            let empty = format!("{}: the file has no records", self.source.name().display());
            let refusal = match (warnings.first(), self.options.existing) {
                (Some(first), _) => Some(format!("{first}; no record was good")),
                (_, OnExisting::Replace) => Some(format!("{empty}, so nothing was replaced")),
                _ => None,
            };
            refusal.map_or(Ok(()), |cause| Err(Error::new(ErrorKind::BadInput, cause)))?;
            warnings.push(empty);
        }
        if rejected > 0 {
            let unlisted =
                if rejected > MOST_REJECTS_LISTED { ", not all listed here," } else { "" };
            let rejected = counted(rejected, "bad record");
            warnings.push(format!("saved {rejected}{unlisted} in {}", self.rejects.display()));
        }
        warnings.extend(self.source.finish()?);
        Ok(self.report)
    }
}

/// A name for the rejects that spares earlier ones, which may be the very file being imported.
fn unused_name(master: &Path, form: Form) -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    let master = master.strip_prefix(here).unwrap_or(master);
    let name = |turn| match turn {
        1 => master.with_extension(format!("rejects.{}", form.extension())),
        _ => master.with_extension(format!("rejects-{turn}.{}", form.extension())),
    };
    (1..u32::MAX).map(name).find(|path| !path.exists()).unwrap_or_default()
}

/// A bit for each MFN.
#[derive(Default)]
struct Seen {
    bits: Vec<u64>,
    records: u32,
}

impl Seen {
    /// Every MFN that is passed over takes room, so a mistyped one could fill the disk.
    fn check(&self, mfn: u32) -> Result<()> {
        if mfn.saturating_sub(self.records) <= MOST_UNUSED_MFNS {
            return Ok(());
        }
        let cause = format!("MFN {mfn} would leave more than {MOST_UNUSED_MFNS} MFNs unused");
        Err(Error::new(ErrorKind::BadInput, cause))
    }

    /// Tells whether the MFN is new.
    fn insert(&mut self, mfn: u32) -> bool {
        let (word, bit) = (mfn as usize / 64, 1 << (mfn % 64));
        self.bits.resize(self.bits.len().max(word + 1), 0);
        let is_new = self.bits[word] & bit == 0;
        self.bits[word] |= bit;
        self.records += u32::from(is_new);
        is_new
    }
}
