//! Running any compiled format on any record, in the database's own bytes.

use super::context::FormatContext;
use super::host::{DatabaseHost, Main};
use crate::error::Result;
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

    pub(super) fn for_worker(&self) -> Self {
        Self { options: self.options, context: self.context.for_worker(), ..Self::default() }
    }
}
