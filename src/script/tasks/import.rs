//! The task `import`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::Source;
use crate::compat::Compat;
use crate::exchange::{InputFile, IsoReader, LeaderFields};
use crate::script::fault::{Fault, Outcome};
use crate::script::lines::LineReader;
use crate::script::machine::Run;
use crate::script::scope::{Define, Parameter};
use crate::script::text::number;

pub(super) struct Import {
    reader: Reader,
    position: u32,
    count: u32,
}

enum Reader {
    Iso(Box<IsoReader<File>>, PathBuf),
    Tagged(LineReader),
    Columns(LineReader, u8),
}

impl Run<'_> {
    pub(super) fn begin_import(&mut self) -> Outcome<Source> {
        let scope = self.scope();
        let name = scope.require(Parameter::File)?;
        let count = scope.at_least(Parameter::Count, 1)?.unwrap_or(i32::MAX).unsigned_abs();
        let InputFile { path, file } = self.open_file(&name)?;
        let lines = |path, file| {
            let reader =
                LineReader::new(path, file, self.engine.tables().encoding(), self.limits.output);
            reader.map_err(|error| Fault::caused_by("file", &name, error))
        };
        let reader = match &*scope.get(Parameter::Type).unwrap_or_default() {
            b"HLine" | b"VLine" => Reader::Tagged(lines(path, file)?),
            b"RLine" => {
                let delimiter = scope.get(Parameter::Delimiter).map_or(b'|', |text| text[0]);
                Reader::Columns(lines(path, file)?, delimiter)
            }
            kind => {
                let leader =
                    if kind == b"MARC21" { LeaderFields::Seven } else { LeaderFields::None };
                Reader::Iso(Box::new(IsoReader::new(file, leader).following(Compat::Wxis)), path)
            }
        };
        Ok(Source::Import(Import { reader, position: 0, count }))
    }

    pub(super) fn next_import(&mut self, import: &mut Import) -> Outcome<bool> {
        if import.position >= import.count || !self.read_imported(&mut import.reader)? {
            return Ok(false);
        }
        import.position += 1;
        if self.record().mfn() == 0 {
            self.record_mut().set_mfn(import.position);
        }
        self.scope_mut().report(Define::Current, import.position);
        if let Some(tag) = self.scope().tag(Define::Mfn) {
            let mfn = self.record().get(tag, 1).map_or(0, number);
            if mfn < 1 {
                let cause = format!("record {} has no MFN in its field {tag}", import.position);
                return Err(Fault::execution("import", b"mfn", cause));
            }
            self.scope_mut().report(Define::Mfn, mfn);
        }
        Ok(true)
    }

    fn read_imported(&mut self, reader: &mut Reader) -> Outcome<bool> {
        let record = self.record_mut();
        record.clear();
        match reader {
            Reader::Iso(reader, path) => {
                reader.read(record).map(|length| length.is_some()).map_err(|error| {
                    let line = line_at(path, reader.start()).unwrap_or_default();
                    Fault::caused_by("import", &line, error.in_file(path))
                })
            }
            Reader::Columns(reader, delimiter) => reader.read_columns(*delimiter, record),
            Reader::Tagged(reader) => {
                let found = reader.read_tagged(record)?;
                if !found && record.len() > 0 {
                    self.note(
                        reader.error("the last record has no `!eor!`, and is left out".into()),
                    );
                }
                Ok(found)
            }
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
