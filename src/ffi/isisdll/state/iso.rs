//! A space's ISO 2709 files: one to read records from, and one to add them to.

use std::fs;

use super::named::Named;
use crate::exchange::{IsoReader, IsoStyle, OutputFile};
use crate::ffi::isisdll::constants::ERR_FILEISO;
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::settings::settings;
use crate::transaction::Durability;

pub(crate) struct Iso {
    pub input: Named<IsoReader<fs::File>>,
    pub output: Named<OutputFile>,
    pub style: IsoStyle,
}

impl Default for Iso {
    fn default() -> Self {
        Self { input: Named::default(), output: Named::default(), style: IsoStyle::DLL }
    }
}

impl Iso {
    pub fn close_output(&mut self) -> CallResult {
        let syncs = self.output.open.is_some() && settings()?.durability == Durability::Close;
        let output = std::mem::take(&mut self.output);
        if syncs && let Some(mut file) = output.open {
            file.sync()?;
        }
        Ok(0)
    }

    pub fn input(&mut self) -> CallResult<&mut IsoReader<fs::File>> {
        self.input.get(ERR_FILEISO, "ISO 2709 input file")
    }

    pub fn output(&mut self) -> CallResult<&mut OutputFile> {
        self.output.get(ERR_FILEISO, "ISO 2709 output file")
    }
}
