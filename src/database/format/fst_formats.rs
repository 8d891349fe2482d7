//! Runs the formats of an FST for the index, which cannot open databases itself.

use std::path::Path;

use super::formatter::Formatter;
use super::host::Main;
use crate::database::options::Options;
use crate::error::Result;
use crate::fst::Fst;
use crate::index::{FstHost, IndexedDatabase, Thread};
use crate::limits::Limits;
use crate::meter::Meter;
use crate::pft::Pft;
use crate::record::RawRecord;
use crate::store::Files;

pub(in crate::database) struct FstFormats {
    options: Options,
    /// Made on first use, since most handles never index.
    formatter: Option<Box<Formatter>>,
    /// The count of the present job, which its duplicates share.
    meter: Meter,
}

impl FstFormats {
    /// For a database in `folder`.
    pub fn new(options: &Options, folder: &Path) -> Self {
        let mut options = options.clone();
        options.environment.files = options.files_beside(&options.environment.files, folder);
        Self { options, formatter: None, meter: Meter::default() }
    }
}

impl FstHost for FstFormats {
    fn files(&self) -> &Files {
        &self.options.environment.files
    }

    fn limits(&self) -> &Limits {
        &self.options.environment.limits
    }

    fn needs_calling_thread(&self, fst: &Fst) -> bool {
        fst.formats().any(|format| self.options.environment.needs_calling_thread(format))
    }

    fn duplicate(&self, thread: Thread) -> Box<dyn FstHost> {
        let options = match thread {
            Thread::Caller => self.options.clone(),
            Thread::Worker => self.options.for_worker(),
        };
        Box::new(Self { options, formatter: None, meter: self.meter.share_again() })
    }

    fn begin_job(&mut self) {
        self.meter = Meter::default();
        let shared = self.meter.share();
        if let Some(formatter) = &mut self.formatter {
            *formatter.meter() = shared;
        }
    }

    fn run(
        &mut self,
        format: &Pft,
        database: IndexedDatabase<'_>,
        record: &mut RawRecord,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let formatter = self.formatter.get_or_insert_with(|| {
            let mut formatter = Box::<Formatter>::default();
            formatter.context.use_options(self.options.clone());
            *formatter.meter() = self.meter.share();
            formatter
        });
        formatter.run_mut(format, Main::BeingIndexed(database), record, out)
    }
}
