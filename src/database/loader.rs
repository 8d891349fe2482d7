//! Builds a database out of sight, and puts it in place when it is whole.

use std::path::Path;

use super::draft::{Draft, predecessor};
use super::handle::Database;
use super::options::{Existing, Options};
use crate::error::{ErrorKind, Result};
use crate::master::{Builder, Flag, Heading, Master};
use crate::record::RawRecord;
use crate::store::{INDEX_EXTENSIONS, Layout, Location, MasterLayout, Staging};
use crate::transaction::{Mode, OpenAs, Settings, max_record};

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

    /// Puts the database in place, with no index, and opens it.
    pub fn finish(self) -> Result<Database> {
        let location = self.location.clone();
        let options = self.options.clone();
        let existing = self.existing;
        self.into_draft()?.install(existing)?;
        Database::open_at(location, &options, OpenAs::Database)
    }

    /// For a database that is to be indexed before it is put in place.
    pub fn into_draft(mut self) -> Result<Draft> {
        if self.existing != Existing::KeepIndex {
            INDEX_EXTENSIONS.iter().for_each(|extension| self.staging.remove(extension));
        }
        self.builder.finish()?;
        let settings = self.settings();
        let mut draft =
            Draft::open(self.staging, self.builder.layout, &self.options, Settings::default())?;
        if self.existing != Existing::KeepIndex || !self.location.exists("mst") {
            draft.database.connection.change_settings(|none| *none = settings)?;
        }
        Ok(draft)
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
