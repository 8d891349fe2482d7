//! A space's ISO 2709 files: one to read records from, and one to add them to.

use std::fs;

use super::named::Named;
use crate::exchange::{IsoReader, IsoStyle, OutputFile};
use crate::ffi::isisdll::constants::ERR_FILEISO;
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::settings::settings;
use crate::store::SyncAtExit;
use crate::transaction::Durability;

pub(crate) struct Iso {
    pub input: Named<IsoReader<fs::File>>,
    pub output: Named<OutputFile>,
    pub style: IsoStyle,
    sync_at_exit: Option<SyncAtExit>,
}

impl Default for Iso {
    fn default() -> Self {
        Self {
            input: Named::default(),
            output: Named::default(),
            style: IsoStyle::DLL,
            sync_at_exit: None,
        }
    }
}

impl Iso {
    pub fn close_output(&mut self) -> CallResult {
        let syncs = self.output.open.is_some() && settings()?.durability == Durability::Close;
        let output = std::mem::take(&mut self.output);
        self.sync_at_exit = None;
        if syncs && let Some(mut file) = output.open {
            file.sync()?;
        }
        Ok(0)
    }

    /// Adds a record to the output file, as durably as the settings ask.
    pub fn write(&mut self, record: &[u8]) -> CallResult<()> {
        let durability = settings()?.durability;
        self.output()?.write(record)?;
        if durability == Durability::Commit {
            self.output()?.sync()?;
        } else if durability == Durability::Close && self.sync_at_exit.is_none() {
            self.sync_at_exit = self.output()?.sync_at_exit()?;
        }
        Ok(())
    }

    pub fn input(&mut self) -> CallResult<&mut IsoReader<fs::File>> {
        self.input.get(ERR_FILEISO, "ISO 2709 input file")
    }

    pub fn output(&mut self) -> CallResult<&mut OutputFile> {
        self.output.get(ERR_FILEISO, "ISO 2709 output file")
    }
}
