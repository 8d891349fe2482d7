//! Reads an exchange file into a database.

use std::path::{Path, PathBuf};

use super::transfer::{
    MOST_REJECTS_LISTED, TransferReport, build_index, index_spec_for_copy, invalid, is_skippable,
};
use crate::bit_set::BitSet;
use crate::database::{Database, DatabaseBuilder, Existing, Loader, Options};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::exchange::{FieldNames, FileEncoding, Form, Loss, OutputFile, Reading, Source, Warning};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Location;
use crate::text::{Confidence, Encoding, TextMode};
use crate::transaction::Mode;

/// Records between two reports of progress.
const RECORDS_PER_REPORT: usize = 256;
const MOST_UNUSED_MFNS: u32 = 16_777_215;

/// How [`import`] reads its file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The default is the one that the file's content shows.
    pub form: Option<Form>,
    /// What to do if the database exists.
    pub if_exists: IfExists,
    /// The default is the one that the file's text shows.
    pub file_encoding: Option<FileEncoding>,
    /// Leaves out the leader, which otherwise becomes fields 3005 to 3019.
    pub skip_leader: bool,
    /// Passes over bad records and saves them in `rejects`, instead of failing.
    pub skip_bad: bool,
    /// The default is `DB.rejects.EXT`.
    pub rejects: Option<PathBuf>,
}

/// What an import does if the database exists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IfExists {
    /// Fails with [`ErrorKind::AlreadyExists`].
    #[default]
    Refuse,
    /// Adds the records after the last, with new MFNs.
    Append,
    /// Replaces all the records. The layout, the encoding and the way of indexing stay, unless the
    /// settings name others.
    Replace,
}

/// Makes the database `name` from an exchange file, or adds to it: all the records with their keys,
/// or none. The file `-` is standard input.
pub fn import(
    file: impl AsRef<Path>,
    name: impl AsRef<Path>,
    settings: &DatabaseBuilder,
    options: &ImportOptions,
    mut progress: Progress,
) -> Result<TransferReport> {
    let name = name.as_ref();
    import_with(
        file.as_ref(),
        name,
        settings,
        &settings.options(Some(name))?,
        options,
        &mut progress,
    )
}

pub(crate) fn import_with(
    file: &Path,
    name: &Path,
    builder: &DatabaseBuilder,
    settings: &Options,
    options: &ImportOptions,
    progress: &mut Progress,
) -> Result<TransferReport> {
    let settings = settings.with_mode(Mode::Write);
    let location = settings.environment.files.locate(name)?;
    let job = Job { file, name, location: &location, settings: &settings, options };
    if !location.exists("mst") {
        return job.create(None, progress);
    }
    match options.if_exists {
        IfExists::Append => {
            job.append(builder.with_index(Database::open_with(name, &settings)?)?, progress)
        }
        // A database that is too damaged to open can still be replaced.
        IfExists::Replace => {
            let old = match Database::open_with(name, &settings) {
                Err(error) if matches!(error.kind(), ErrorKind::Damaged | ErrorKind::NotFound) => {
                    None
                }
                old => Some(old?),
            };
            job.create(old.map(|old| builder.with_index(old)).transpose()?, progress)
        }
        IfExists::Refuse => {
            let error = Error::new(ErrorKind::AlreadyExists, "the database exists");
            Err(error.in_file(location.path("mst")?).suggesting(Remedy::AppendOrReplace))
        }
    }
}

struct Job<'a> {
    file: &'a Path,
    name: &'a Path,
    location: &'a Location,
    settings: &'a Options,
    options: &'a ImportOptions,
}

impl<'a> Job<'a> {
    /// Makes a new database, which takes after the `old` one that it replaces.
    fn create(&self, mut old: Option<Database>, progress: &mut Progress) -> Result<TransferReport> {
        let is_converted = self.settings.text_mode == TextMode::Unicode;
        let old_encoding =
            old.as_ref().filter(|_| is_converted).map_or(Ok(None), settled_encoding)?;
        let mut input = self.open_input(self.settings.encoding.or(old_encoding))?;
        let encoding = input.source.encoding();
        let layout = self.settings.layout.or_else(|| old.as_mut().map(Database::layout));
        let index_spec = old.map_or(Ok(None), |mut old| {
            let encoding = encoding.unwrap_or(old.encoding());
            index_spec_for_copy(&mut old, encoding)
        })?;

        let existing = Existing::replace_if(self.options.if_exists == IfExists::Replace);
        let new_settings = Options { encoding, layout, ..self.settings.clone() };
        let mut loader = Loader::create(self.name, &new_settings, existing)?;
        if self.settings.layout.is_none() {
            loader.allow_widening();
        }
        let mut seen = SeenMfns::default();
        input.each(progress, |record| {
            seen.refuse_large_gap(record.mfn())?;
            loader.add(record).map(|mfn| seen.insert(mfn))
        })?;
        let (mut report, rejects) = input.finish()?;

        let mut draft = loader.into_draft()?;
        report.note_widening(layout.unwrap_or_default(), &draft.database);
        if let Some(spec) = index_spec {
            build_index(&mut draft.database, spec, progress)?;
        }
        commit_with_rejects(rejects, || draft.install(existing)).map(|()| report)
    }

    fn append(&self, mut database: Database, progress: &mut Progress) -> Result<TransferReport> {
        if self.settings.layout.is_some_and(|asked| asked.name() != database.layout().name()) {
            return Err(invalid("appending cannot change the layout").suggesting(Remedy::Convert));
        }
        let encoding = database.connection.settle_encoding()?;
        let mut input = self.open_input(Some(encoding))?;
        let mut batch = database.transaction()?;
        if batch.connection.settle_encoding()? != encoding {
            let cause = "the database's encoding has just been changed; try again";
            return Err(Error::new(ErrorKind::Conflict, cause).in_file(self.name));
        }
        input.each(progress, |record| {
            record.set_mfn(0);
            batch.write_raw(record).map(|()| Stored::AtNewMfn)
        })?;
        let (report, rejects) = input.finish()?;
        commit_with_rejects(rejects, || batch.commit())?;
        database.close().map(|()| report)
    }

    /// `encoding` is that of the database, if it is known.
    fn open_input(&self, encoding: Option<Encoding>) -> Result<Input<'a>> {
        let Self { file, location, options, .. } = *self;
        let files = location.files().clone().unconfined();
        let found = if file == Path::new("-") { None } else { files.find(file)? };
        let names = FieldNames::find(location, None, encoding.unwrap_or(Encoding::Utf8));
        let reading = Reading {
            form: options.form,
            file_encoding: options.file_encoding,
            encoding,
            text: self.settings.text_mode,
            no_leader: options.skip_leader,
            names: names.unwrap_or_default(),
            appends: options.if_exists == IfExists::Append && location.exists("mst"),
        };
        let source = Source::open(found.as_deref().unwrap_or(file), reading)?;
        let rejects = match &options.rejects {
            Some(rejects) => location.refuse_own_file(rejects).map(|()| rejects.clone())?,
            None => unused_name(&location.path("mst")?, source.form()),
        };
        Ok(Input { source, options, rejects, report: TransferReport::default() })
    }
}

/// A database's encoding, unless it is only assumed.
fn settled_encoding(database: &Database) -> Result<Option<Encoding>> {
    if let Some(recorded) = database.connection.snapshot.recorded_encoding() {
        return Ok(Some(recorded));
    }
    let found = database.detect_encoding()?;
    Ok((found.confidence != Confidence::OnlyAscii).then_some(found.encoding))
}

/// The exchange file, and what has become of its records so far.
struct Input<'a> {
    source: Source,
    options: &'a ImportOptions,
    rejects: PathBuf,
    report: TransferReport,
}

enum Stored {
    AtNewMfn,
    OverEarlierRecord,
}

impl Input<'_> {
    fn each(
        &mut self,
        progress: &mut Progress,
        mut store: impl FnMut(&mut RawRecord) -> Result<Stored>,
    ) -> Result<()> {
        let mut record = RawRecord::new();
        for turn in 1.. {
            let stored = match self.source.next(&mut record) {
                Ok(false) => break,
                Ok(true) => store(&mut record).map_err(|error| {
                    if is_skippable(&error) { self.source.blame(error) } else { error }
                }),
                Err(error) => Err(error),
            };
            match stored {
                Ok(Stored::AtNewMfn) => self.report.records += 1,
                Ok(Stored::OverEarlierRecord) => self.source.note(Loss::RepeatedMfn),
                Err(error) if self.options.skip_bad && is_skippable(&error) => {
                    self.report.reject(error);
                    self.source.reject(&self.rejects)?;
                }
                Err(error) => return Err(error),
            }
            if turn % RECORDS_PER_REPORT == 0 {
                let (done, total) = self.source.progress();
                progress.report(done, total)?;
            }
        }
        let (_, total) = self.source.progress();
        progress.report(total, total)
    }

    fn finish(self) -> Result<(TransferReport, Option<OutputFile>)> {
        let Self { source, options, rejects, mut report } = self;
        // A file of the wrong form, or the remains of a failed export, must not empty a database.
        if report.records == 0 {
            let refuse = |cause: String| Err(Error::new(ErrorKind::BadInput, cause));
            let empty = Warning::NoRecords { file: source.name().to_owned() };
            if let Some(first) = report.warnings.first() {
                return refuse(format!("{first}; no record was good"));
            }
            if options.if_exists == IfExists::Replace {
                return refuse(format!("{empty}, so nothing was replaced"));
            }
            report.warnings.push(empty);
        }
        if report.rejected > 0 {
            let records = report.rejected;
            let are_all_listed = records <= MOST_REJECTS_LISTED;
            report.warnings.push(Warning::RejectsSaved { records, are_all_listed, file: rejects });
        }
        let (losses, rejects) = source.finish()?;
        report.warnings.extend(losses);
        Ok((report, rejects))
    }
}

/// The rejects take their name before the commit, so that no kill can lose them, and go again if it
/// fails. Only where they replace an earlier file do they have to wait for the commit.
fn commit_with_rejects(
    rejects: Option<OutputFile>,
    commit: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let Some(rejects) = rejects else { return commit() };
    let path = rejects.path().to_owned();
    if path.symlink_metadata().is_ok() {
        commit()?;
        return rejects
            .finish()
            .map_err(|error| error.adding("the good records have been imported"));
    }
    rejects.finish()?;
    commit().inspect_err(|_| _ = std::fs::remove_file(&path))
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

#[derive(Default)]
struct SeenMfns {
    mfns: BitSet,
    records: u32,
}

impl SeenMfns {
    /// Every MFN that is passed over takes room, so a mistyped one could fill the disk.
    fn refuse_large_gap(&self, mfn: u32) -> Result<()> {
        if mfn.saturating_sub(self.records) <= MOST_UNUSED_MFNS {
            return Ok(());
        }
        let cause = format!("MFN {mfn} would leave more than {MOST_UNUSED_MFNS} MFNs unused");
        Err(Error::new(ErrorKind::BadInput, cause))
    }

    fn insert(&mut self, mfn: u32) -> Stored {
        if !self.mfns.insert(mfn.into()) {
            return Stored::OverEarlierRecord;
        }
        self.records += 1;
        Stored::AtNewMfn
    }
}
