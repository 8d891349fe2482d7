//! `<file>`: output files, copies, and whole databases.

use std::path::Path;
use std::{fs, io};

use super::fault::{Fault, Outcome};
use super::state::State;
use super::tree::{Attribute, Node};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::{InputFile, OutputFile, WriteMode};
use crate::store::{Files, retry};
use crate::text::bytes::{self, split_line};
use crate::text::{os_bytes, path_from_bytes};

pub(super) fn exec_file(state: &mut State, node: &Node, name: &[u8]) -> Outcome {
    let action = node.attribute(Attribute::Action).unwrap_or_default();
    let kind = node.attribute(Attribute::Type).unwrap_or_default();
    state.engine.formats.files_changed();
    match (action, kind) {
        (b"create" | b"append", b"output") => {
            state.output.redirect(None)?;
            let mode = if action == b"append" { WriteMode::Append } else { WriteMode::Truncate };
            let file = open_output(state.engine.files(), name, mode)?;
            state.output.redirect(Some(file))?;
        }
        (b"close", b"output") => state.output.redirect(None)?,
        (b"create", b"database") => state.engine.create_database(name).map_err(master_fault)?,
        (b"create", b"master") => state.engine.create_master(name).map_err(master_fault)?,
        (b"create", b"inverted") => {
            let made = state.engine.create_index(name);
            made.map_err(|error| Fault::fatal(b"trmisis0/cnt", error))?;
        }
        (b"close", b"database") => state.engine.close(name)?,
        (b"unlock", b"database") => state.engine.unlock(name)?,
        (b"create", b"tempfile") => temporary_file(state, name)?,
        (b"copy", b"file") => copy_file(state.engine.files(), name)?,
        (b"delete", _) => delete_file(state.engine.files(), name)?,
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

pub(super) fn open_output(files: &Files, name: &[u8], mode: WriteMode) -> Outcome<OutputFile> {
    OutputFile::in_place(files, &path_from_bytes(name), mode)
        .map_err(|error| file_fault(name, error))
}

pub(super) fn open_input(files: &Files, name: &[u8]) -> Outcome<InputFile> {
    InputFile::open(files, &path_from_bytes(name)).map_err(|error| file_fault(name, error))
}

/// `names` is two lines: the source and the target.
fn copy_file(files: &Files, names: &[u8]) -> Outcome {
    let (source, rest) = split_line(names);
    let target = split_line(rest).0;
    if target.is_empty() {
        let cause = "a copy needs two lines: the source and the target";
        return Err(Fault::execution("missing", b"target copy file", cause));
    }
    let input = open_input(files, source)?;
    let copied =
        files.resolve_to_change(&path_from_bytes(target)).and_then(|to| copy_contents(input, &to));
    copied.map_err(|error| file_fault(target, error))
}

fn copy_contents(mut from: InputFile, to: &Path) -> Result<()> {
    if let Ok(target) = fs::canonicalize(to)
        && fs::canonicalize(&from.path).is_ok_and(|source| source == target)
    {
        let cause = "a file cannot be copied onto itself";
        return Err(Error::new(ErrorKind::InvalidArgument, cause).in_file(to));
    }
    let mut output = match OutputFile::create(&std::path::absolute(to).unwrap_or(to.to_owned())) {
        // The original needs no more than the right to write the file.
        Err(error) if error.is_write_protection() => {
            OutputFile::in_place(&Files::default(), to, WriteMode::Truncate)
        }
        output => output,
    }?;
    let mut buffer = vec![0; 256 << 10];
    loop {
        let read = retry(|| io::Read::read(&mut from.file, &mut buffer));
        match read.map_err(|error| Error::io("read", &from.path, error))? {
            0 => return output.finish(),
            count => output.write(&buffer[..count])?,
        }
    }
}

fn delete_file(files: &Files, name: &[u8]) -> Outcome {
    let path =
        files.resolve_to_change(&path_from_bytes(name)).map_err(|error| file_fault(name, error))?;
    retry(|| fs::remove_file(&path)).map_err(|error| {
        let number = format!(" ({})", error.raw_os_error().unwrap_or_default());
        file_fault(&[name, number.as_bytes()].concat(), Error::io("delete", &path, error))
    })
}

/// Creates an empty file that outlives the run, and puts its name in a field.
fn temporary_file(state: &mut State, tag: &[u8]) -> Outcome {
    let tag = bytes::tag(tag).ok_or_else(|| Fault::invalid(tag, "the tag that gets the name"))?;
    state.engine.files().permit_change(&std::env::temp_dir())?;
    let made = tempfile::Builder::new().prefix("file").tempfile();
    let path = made.and_then(|file| Ok(file.keep()?.1));
    let path = path.map_err(|error| Error::io("create a file", &std::env::temp_dir(), error))?;
    state.engine.grant(&path);
    state.set_field(state.slots.top(), tag, Some(&os_bytes(path.as_os_str())))
}

fn master_fault(error: Error) -> Fault {
    Fault::fatal(b"recisis0/xrf", error)
}

fn file_fault(name: &[u8], error: Error) -> Fault {
    Fault::caused_by("file", name, error)
}
