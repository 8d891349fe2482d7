//! Builds a database out of sight, and puts it in place when it is whole.

use std::path::Path;

use super::handle::Database;
use super::options::{Existing, Options};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::master::{Builder, Flag, Heading, Master};
use crate::record::RawRecord;
use crate::store::{INDEX_EXTENSIONS, Journal, Layout, Location, MasterLayout, Staging};
use crate::transaction::{Durability, Mode, OpenAs, Settings, max_record};

/// Dropping it leaves everything as it was.
pub(crate) struct Loader {
    builder: Builder,
    staging: Staging,
    location: Location,
    options: Options,
    existing: Existing,
    may_widen: bool,
}

impl Loader {
    pub fn create(name: &Path, options: &Options, existing: Existing) -> Result<Self> {
        let location = options.environment.files.locate(name)?;
        let may_widen = options.layout.is_none() && options.compat.widens_layout();
        let options = options.with_mode(Mode::Write);
        // Fails early, and finishes any commit whose staged files would be in the way.
        predecessor(&location, &options, existing)?;
        let mut layout = options.layout.unwrap_or_default().master;
        layout.shift = location.preferred_shift().unwrap_or(layout.shift);
        let mut staging = location.staging();
        let builder = stage_master(&location, &mut staging, layout)?;
        Ok(Self { builder, staging, location, options, existing, may_widen })
    }

    /// Adds a record at its MFN, or at the next one if that is 0, and gives the MFN.
    pub fn add(&mut self, record: &RawRecord) -> Result<u32> {
        let mfn = if record.mfn() == 0 { self.next_mfn() } else { record.mfn() };
        let heading = Heading { mfn, deleted: record.is_deleted(), ..Heading::default() };
        match self.builder.add(heading, record, Flag::New) {
            Err(error) if error.kind() == ErrorKind::TooLarge && self.may_widen => {
                self.widen().and_then(|()| self.add(record))
            }
            result => result.map(|()| mfn),
        }
    }

    pub fn next_mfn(&self) -> u32 {
        self.builder.control.next_mfn
    }

    /// Uses up the MFNs below `next_mfn`, as if their records had been removed.
    pub fn skip_to(&mut self, next_mfn: u32) -> Result<()> {
        self.builder.skip_to(next_mfn)
    }

    /// Makes the layout of the options a mere preference, given up if the records need more room.
    pub fn allow_widening(&mut self) {
        self.may_widen = true;
    }

    /// For further files that are to appear together with the master file.
    pub fn staging(&mut self) -> &mut Staging {
        &mut self.staging
    }

    pub fn finish(mut self) -> Result<Database> {
        if self.existing != Existing::KeepIndex {
            INDEX_EXTENSIONS.iter().for_each(|extension| self.staging.remove(extension));
        }
        if self.existing != Existing::KeepIndex || !self.location.exists("mst") {
            let settings = self.settings();
            settings.stage(&mut self.staging)?;
            // Settings count only beside a master file that has had a commit.
            self.builder.control.commits = u32::from(!settings.is_empty());
        }
        self.builder.finish()?;
        drop(self.builder);
        install_master(&self.location, &self.options, self.existing, self.staging)?;
        Database::open_at(self.location, &self.options, OpenAs::Database)
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        if self.options.compat.writes_settings_file() {
            if let Some(encoding) = self.options.encoding {
                settings.set("encoding", encoding.name());
            }
            if let Some(layout) = self.options.layout.filter(|layout| *layout != Layout::default())
            {
                settings.set("layout", layout.name());
            }
        }
        settings
    }

    /// Starts again in the roomiest layout, from a copy of what has been written.
    fn widen(&mut self) -> Result<()> {
        let layout = Layout::roomy(cfg!(windows));
        let next_mfn = self.next_mfn();
        self.may_widen = false;
        self.options.layout = Some(layout);
        self.builder.finish()?;
        let mut scratch = self.location.staging();
        let mut copy = |from: &str, to: &str| {
            let copy = scratch.create(to)?;
            let original = self.staging.file(from);
            original.map_or(Ok(()), |file| file.copy_to(&copy, file.len()?)).map(|()| copy)
        };
        let mst = copy("mst", "ms0")?;
        let xrf = copy("xrf", "xr0")?;
        let mut narrow = Master::new(mst, xrf, self.builder.layout, false);
        let mut record = RawRecord::new();
        self.builder = stage_master(&self.location, &mut self.staging, layout.master)?;
        for mfn in 1..next_mfn {
            narrow.fetch(next_mfn, mfn, &mut record)?;
            if record.stored().is_some() {
                self.add(&record)?;
            }
        }
        self.skip_to(next_mfn)
    }
}

pub(crate) fn stage_master(
    location: &Location,
    staging: &mut Staging,
    layout: MasterLayout,
) -> Result<Builder> {
    let mst = staging.create("mst")?;
    let xrf = staging.create("xrf")?;
    Ok(Builder::new(mst, xrf, layout, max_record(location, layout)))
}

/// Makes the staged files the database, whether there is one or not.
pub(crate) fn install_master(
    location: &Location,
    options: &Options,
    existing: Existing,
    staging: Staging,
) -> Result<()> {
    let Some(mut old) = predecessor(location, options, existing)? else {
        return Journal::install_alone(location, staging, options.durability != Durability::Never);
    };
    if options.compat.creates_over_locks() {
        return old.change_ignoring_locks(|old| old.install(staging));
    }
    old.transact_alone(|old| old.connection.install(staging))
}

/// The database that a new one is to replace, however damaged it may be.
pub(crate) fn predecessor(
    location: &Location,
    options: &Options,
    existing: Existing,
) -> Result<Option<Database>> {
    if !location.exists("mst") {
        return Ok(None);
    }
    if existing == Existing::Refuse {
        let error = Error::new(ErrorKind::AlreadyExists, "the database exists already");
        return Err(error.in_file(location.path("mst")?).suggesting(Remedy::Replace));
    }
    let options = Options { mode: Mode::Write, mapped: false, ..options.clone() };
    Database::open_at(location.clone(), &options, OpenAs::Unverified).map(Some)
}
