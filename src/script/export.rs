//! `<export>`: records appended to an exchange file.

use super::fault::Outcome;
use super::lines::write_tagged;
use super::machine::{Kind, Run, STEP_BYTES};
use super::output::Output;
use super::scope::Parameter;
use crate::error::Result;
use crate::exchange::{IsoStyle, OutputFile, WriteMode};

/// A file that the first export of a block opens, and the block's end closes.
pub(super) struct Export {
    /// `None` for the response.
    file: Option<OutputFile>,
    form: Form,
    buffer: Vec<u8>,
}

enum Form {
    Iso(IsoStyle),
    Lines { counted: bool },
}

impl Export {
    pub fn close(self, output: &mut Output) -> Result<()> {
        if self.file.is_none() {
            output.end_response();
        }
        self.file.map_or(Ok(()), OutputFile::finish)
    }
}

impl Run<'_> {
    pub fn export(&mut self) -> Outcome {
        let owner = self.frames.iter().rposition(|frame| {
            frame.export.is_some() || !matches!(frame.kind, Kind::Highlight | Kind::Loop(_))
        });
        let owner = owner.filter(|&owner| self.frames[owner].export.is_some());
        let owner = owner.unwrap_or(self.frames.len() - 1);
        let export = match self.frames[owner].export.take() {
            Some(export) => export,
            None => self.open_export()?,
        };
        let Export { file, form, buffer } = self.frames[owner].export.insert(export);
        let record = &self.slots[self.slots.len() - 1].record;
        buffer.clear();
        match form {
            Form::Iso(style) => _ = style.encode(record, buffer)?,
            Form::Lines { counted } => write_tagged(record, *counted, buffer),
        }
        match file {
            Some(file) => file.write(buffer)?,
            None => self.output.respond(buffer)?,
        }
        let written = buffer.len();
        Ok(self.spend(written / STEP_BYTES)?)
    }

    fn open_export(&mut self) -> Outcome<Export> {
        let name = self.scope().require(Parameter::File)?;
        let form = match &*self.scope().get(Parameter::Type).unwrap_or_default() {
            b"HLine" => Form::Lines { counted: true },
            b"VLine" => Form::Lines { counted: false },
            b"ISO2709_CRLF" => Form::Iso(IsoStyle::WXIS_CRLF),
            b"MARC21" => Form::Iso(IsoStyle::WXIS_MARC),
            _ => Form::Iso(IsoStyle::WXIS),
        };
        let file = (*name != *b"STDOUT")
            .then(|| self.create_file(&name, WriteMode::Truncate))
            .transpose()?;
        Ok(Export { file, form, buffer: Vec::new() })
    }
}
