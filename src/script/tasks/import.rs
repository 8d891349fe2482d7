//! The task `import`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::compat::Compat;
use crate::error::ErrorKind;
use crate::exchange::{IsoReader, LeaderFields, LineReader};
use crate::script::fault::{Fault, Outcome};
use crate::script::files::open_input;
use crate::script::scope::{Define, Parameter};
use crate::script::state::State;
use crate::text::bytes::number;

pub(super) struct Import {
    reader: Reader,
    /// How many records have been read.
    position: u32,
    /// How many may be.
    count: u32,
}

enum Reader {
    Iso(Box<IsoReader<File>>, PathBuf),
    Tagged(LineReader),
    Columns(LineReader, u8),
}

pub(super) fn begin(state: &State) -> Outcome<Import> {
    let scope = &state.scope;
    let name = scope.require(Parameter::File)?;
    let count = scope.at_least(Parameter::Count, 1)?.unwrap_or(i32::MAX).unsigned_abs();
    let input = open_input(state.engine.files(), &name)?;
    let lines = |input| {
        let encoding = state.engine.formats.tables().encoding();
        let reader = LineReader::new(input, encoding, state.limits.output);
        reader.map_err(|error| Fault::caused_by("file", &name, error))
    };
    let reader = match &*scope.get(Parameter::Type).unwrap_or_default() {
        b"HLine" | b"VLine" => Reader::Tagged(lines(input)?),
        b"RLine" => {
            let delimiter = scope.get(Parameter::Delimiter).map_or(b'|', |text| text[0]);
            Reader::Columns(lines(input)?, delimiter)
        }
        kind => {
            let leader = if kind == b"MARC21" { LeaderFields::Seven } else { LeaderFields::None };
            let reader = IsoReader::new(input.file, leader).following(Compat::Wxis);
            Reader::Iso(Box::new(reader), input.path)
        }
    };
    Ok(Import { reader, position: 0, count })
}

pub(super) fn next_pass(state: &mut State, import: &mut Import) -> Outcome<bool> {
    if import.position >= import.count || !read_record(state, &mut import.reader)? {
        return Ok(false);
    }
    import.position += 1;
    if state.record().mfn() == 0 {
        state.record_mut().set_mfn(import.position);
    }
    state.scope.report(Define::Current, import.position);
    if let Some(tag) = state.scope.tag(Define::Mfn) {
        let mfn = state.record().get(tag, 1).map_or(0, number);
        if mfn < 1 {
            let cause = format!("record {} has no MFN in its field {tag}", import.position);
            return Err(Fault::execution("import", b"mfn", cause));
        }
        state.scope.report(Define::Mfn, mfn);
    }
    Ok(true)
}

fn read_record(state: &mut State, reader: &mut Reader) -> Outcome<bool> {
    let record = state.record_mut();
    record.clear();
    match reader {
        Reader::Iso(reader, path) => {
            reader.read(record).map(|length| length.is_some()).map_err(|error| {
                let line = line_at(path, reader.start()).unwrap_or_default();
                Fault::caused_by("import", &line, error.in_file(path))
            })
        }
        Reader::Columns(reader, delimiter) => Ok(reader.read_columns(*delimiter, record)?),
        Reader::Tagged(reader) => {
            let found = reader.read_tagged(record).map_err(|error| match error.kind() {
                ErrorKind::BadInput => Fault::caused_by("field", reader.line(), error),
                _ => error.into(),
            })?;
            if !found && record.len() > 0 {
                state
                    .notes
                    .add(reader.error("the last record has no `!eor!`, and is left out".into()));
            }
            Ok(found)
        }
    }
}

/// The start of a bad record, which the original quotes. A pipe cannot give it again.
fn line_at(path: &Path, offset: u64) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    if path.is_file() {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(offset))?;
        BufReader::new(file.take(80)).read_until(b'\n', &mut line)?;
    }
    Ok(line)
}
