//! Running any compiled format on any record, in the database's own bytes.

use super::context::FormatContext;
use super::host::{DatabaseHost, Main};
use crate::error::Result;
use crate::meter::Meter;
use crate::pft::{self, Machine, Pft, RunOptions};
use crate::record::RawRecord;

/// Keep one: it reuses its buffers, and the databases that formats open.
#[derive(Default)]
pub(crate) struct Formatter {
    pub options: RunOptions,
    pub context: FormatContext,
    machine: Machine,
}

impl Formatter {
    /// Appends the output to `out`, or nothing if the format fails. `proc` changes only a copy.
    #[inline]
    pub fn run<'a>(
        &mut self,
        format: &Pft,
        database: impl Into<Main<'a>>,
        record: &RawRecord,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut host = DatabaseHost::new(&mut self.context, database.into());
        self.machine.run(format, record, &self.options, &mut host, out)
    }

    /// Like [`Self::run`], but the record keeps what `proc` did to it.
    #[inline]
    pub fn run_mut<'a>(
        &mut self,
        format: &Pft,
        database: impl Into<Main<'a>>,
        record: &mut RawRecord,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut host = DatabaseHost::new(&mut self.context, database.into());
        self.machine.run(format, record, &self.options, &mut host, out)?;
        if let Some(changed) = self.machine.changed_record() {
            std::mem::swap(record, changed);
        }
        Ok(())
    }

    /// Runs `commands` as `proc` would.
    pub fn update<'a>(
        &mut self,
        database: impl Into<Main<'a>>,
        record: &mut RawRecord,
        commands: &[u8],
    ) -> Result<()> {
        pft::update(record, commands, &mut DatabaseHost::new(&mut self.context, database.into()))
    }

    /// What counts the work of its runs. A formatter that outlasts a call needs a new one for each.
    #[inline]
    pub fn meter(&mut self) -> &mut Meter {
        &mut self.machine.meter
    }

    /// The work of the last run.
    pub fn steps(&self) -> u64 {
        self.machine.steps()
    }

    pub(super) fn for_worker(&mut self) -> Self {
        let context = self.context.for_worker();
        let mut worker = Self { options: self.options, context, ..Self::default() };
        *worker.meter() = self.meter().share();
        worker
    }
}
