//! `<file>`: output files, copies, and whole databases.

use std::fs;
use std::path::PathBuf;

use super::fault::{Fault, Outcome};
use super::machine::Run;
use super::text::{self, split_line};
use super::tree::{Attribute, Node};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::{InputFile, OutputFile, WriteMode};
use crate::text::{os_bytes, path_from_bytes};

impl Run<'_> {
    pub fn file(&mut self, node: &Node, name: &[u8]) -> Outcome {
        let [action, kind] = [Attribute::Action, Attribute::Type]
            .map(|attribute| node.attribute(attribute).unwrap_or_default());
        self.engine.files_changed();
        match (action, kind) {
            (b"create" | b"append", b"output") => {
                self.output.redirect(None)?;
                let mode =
                    if action == b"append" { WriteMode::Append } else { WriteMode::Truncate };
                let file = self.create_file(name, mode)?;
                self.output.redirect(Some(file))?;
            }
            (b"close", b"output") => self.output.redirect(None)?,
            (b"create", b"database" | b"master") => {
                let made = self.engine.create_master(name, kind == b"database");
                made.map_err(|error| Fault::fatal(b"recisis0/xrf", error))?;
            }
            (b"create", b"inverted") => {
                let made = self.engine.create_index(name);
                made.map_err(|error| Fault::fatal(b"trmisis0/cnt", error))?;
            }
            (b"close", b"database") => self.engine.close(name)?,
            (b"unlock", b"database") => self.engine.unlock(name)?,
            (b"create", b"tempfile") => self.temporary_file(name)?,
            (b"copy", b"file") => self.copy_file(name)?,
            (b"delete", _) => self.delete_file(name)?,
            (b"create" | b"append" | b"close" | b"unlock" | b"copy", _) => {
                let cause = "the attribute `type` is missing, or does not go with this action";
                return Err(Fault::execution("invalid value", b"type", cause));
            }
            _ => {
                let cause = "the action must be create, append, close, unlock, copy or delete";
                return Err(Fault::execution("missing", b"action", cause));
            }
        }
        Ok(())
    }

    pub fn create_file(&self, name: &[u8], mode: WriteMode) -> Outcome<OutputFile> {
        OutputFile::in_place(self.engine.files(), &path_from_bytes(name), mode)
            .map_err(|error| file_fault(name, error))
    }

    pub fn open_file(&self, name: &[u8]) -> Outcome<InputFile> {
        InputFile::open(self.engine.files(), &path_from_bytes(name))
            .map_err(|error| file_fault(name, error))
    }

    fn path_to_change(&self, name: &[u8]) -> Result<PathBuf> {
        self.engine.files().resolve(&path_from_bytes(name))
    }

    /// The text is two lines: the source and the target.
    fn copy_file(&mut self, names: &[u8]) -> Outcome {
        let (source, rest) = split_line(names);
        let target = split_line(rest).0;
        if target.is_empty() {
            let cause = "a copy needs two lines: the source and the target";
            return Err(Fault::execution("missing", b"target copy file", cause));
        }
        let InputFile { path: from, mut file } = self.open_file(source)?;
        let mut copy = || {
            let to = self.path_to_change(target)?;
            if fs::canonicalize(&to)
                .is_ok_and(|to| fs::canonicalize(&from).is_ok_and(|from| from == to))
            {
                return Err(Error::new(
                    ErrorKind::InvalidArgument,
                    "a file cannot be copied onto itself",
                )
                .in_file(to));
            }
            let copied =
                fs::File::create(&to).and_then(|mut out| std::io::copy(&mut file, &mut out));
            copied.map(drop).map_err(|error| Error::io("copy to it", &to, error))
        };
        copy().map_err(|error| file_fault(target, error))
    }

    fn delete_file(&mut self, name: &[u8]) -> Outcome {
        let path = self.path_to_change(name).map_err(|error| file_fault(name, error))?;
        fs::remove_file(&path).map_err(|error| {
            let number = format!(" ({})", error.raw_os_error().unwrap_or_default());
            file_fault(&[name, number.as_bytes()].concat(), Error::io("delete", &path, error))
        })
    }

    /// Creates an empty file that outlives the run, and puts its name in a field.
    fn temporary_file(&mut self, tag: &[u8]) -> Outcome {
        let tag =
            text::tag(tag).ok_or_else(|| Fault::invalid(tag, "the tag that gets the name"))?;
        let made = tempfile::Builder::new().prefix("file").tempfile();
        let path = made.and_then(|file| Ok(file.keep()?.1));
        let path =
            path.map_err(|error| Error::io("create a file", &std::env::temp_dir(), error))?;
        self.engine.grant(&path);
        self.set_field(self.current(), tag, Some(&os_bytes(path.as_os_str())))
    }
}

fn file_fault(name: &[u8], error: Error) -> Fault {
    Fault::caused_by("file", name, error)
}
