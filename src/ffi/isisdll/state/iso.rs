//! A space's ISO 2709 files: one to read records from, and one to add them to.

use std::{fs, io};

use super::named::Named;
use crate::database::Durability;
use crate::error::Error;
use crate::exchange::{IsoReader, IsoStyle};
use crate::ffi::isisdll::constants::ERR_FILEISO;
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::settings::settings;

pub(crate) struct Iso {
    pub input: Named<IsoReader<fs::File>>,
    pub output: Named<fs::File>,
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
        let synced =
            if syncs { self.change_output("sync", |file| file.sync_data()) } else { Ok(0) };
        self.output = Named::default();
        synced
    }

    pub fn input(&mut self) -> CallResult<&mut IsoReader<fs::File>> {
        self.input.get(ERR_FILEISO, "ISO 2709 input file")
    }

    pub fn output(&mut self) -> CallResult<&mut fs::File> {
        self.output.get(ERR_FILEISO, "ISO 2709 output file")
    }

    pub fn change_output(
        &mut self,
        action: &str,
        change: impl FnOnce(&mut fs::File) -> io::Result<()>,
    ) -> CallResult {
        let changed = change(self.output()?);
        changed.map_err(|error| Error::io(action, &self.output.path(), error))?;
        Ok(0)
    }
}
