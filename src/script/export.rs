//! `<export>`: records appended to an exchange file.

use super::fault::Outcome;
use super::files::open_output;
use super::output::Output;
use super::scope::Parameter;
use super::state::State;
use crate::error::Result;
use crate::exchange::{IsoStyle, OutputFile, TaggedLines, WriteMode};

/// A file that the first export of a block opens, and the block's end closes.
pub(super) struct Export {
    /// `None` for the response.
    file: Option<OutputFile>,
    form: ExportForm,
    buffer: Vec<u8>,
}

enum ExportForm {
    Iso(IsoStyle),
    Lines(TaggedLines),
}

impl Export {
    /// Creates the file that the parameters `file` and `type` describe.
    pub fn open(state: &State) -> Outcome<Self> {
        let name = state.scope.require(Parameter::File)?;
        let form = match &*state.scope.get(Parameter::Type).unwrap_or_default() {
            b"HLine" => ExportForm::Lines(TaggedLines::HLine),
            b"VLine" => ExportForm::Lines(TaggedLines::VLine),
            b"ISO2709_CRLF" => ExportForm::Iso(IsoStyle::WXIS_CRLF),
            b"MARC21" => ExportForm::Iso(IsoStyle::WXIS_MARC),
            _ => ExportForm::Iso(IsoStyle::WXIS),
        };
        let file = match &*name {
            b"STDOUT" => None,
            name => Some(open_output(state.engine.files(), name, WriteMode::Truncate)?),
        };
        Ok(Self { file, form, buffer: Vec::new() })
    }

    /// Appends the current record.
    pub fn write_record(&mut self, state: &mut State) -> Outcome {
        self.buffer.clear();
        match &self.form {
            ExportForm::Iso(style) => _ = style.encode(state.record(), &mut self.buffer)?,
            ExportForm::Lines(lines) => lines.encode(state.record(), &mut self.buffer),
        }
        match &mut self.file {
            Some(file) => file.write(&self.buffer)?,
            None => state.output.respond(&self.buffer)?,
        }
        Ok(state.budget.spend_on_text(self.buffer.len())?)
    }

    pub fn close(self, output: &mut Output) -> Result<()> {
        let Some(file) = self.file else {
            output.end_response();
            return Ok(());
        };
        file.finish()
    }
}
