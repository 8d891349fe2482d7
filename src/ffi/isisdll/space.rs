//! A space: one of each kind of file, and the shelves.

use std::path::PathBuf;

use super::application::ApplicationHandle;
use super::arguments::*;
use super::call::{Attempt, fail, in_space, run};
use super::constants::*;
use super::formats::Formats;
use super::indexing::Indexing;
use super::iso::Iso;
use super::settings::{Abi, abi};
use super::shelf::Shelf;
use super::structs::{IsisSpaHeader5, IsisSpaHeader7, member};
use super::terms::TermShelf;
use crate::database::Database;
use crate::database::format::Formatter;
use crate::exchange::tagged::Brackets;
use crate::ffi::handles::{self, Kind, Object};
use crate::record::RawRecord;
use crate::text::{Tables, path_from_bytes};

const MAX_SHELVES: Long = i16::MAX as Long;

pub(super) struct Space {
    pub application: ApplicationHandle,
    label: Vec<u8>,
    pub master: Named<Database>,
    pub inverted: Named<Database>,
    pub indexing: Indexing,
    pub formats: Formats,
    pub worksheet: Named<()>,
    pub field_table: Named<()>,
    pub iso: Iso,
    pub has_gizmo: bool,
    pub has_decode: bool,
    pub has_data_entry_lock: bool,
    pub records: Vec<Shelf>,
    pub terms: Vec<TermShelf>,
    pub brackets: Brackets,
    /// The tables in force, with the application's revision when they were worked out.
    pub tables: Option<(u64, Tables)>,
    pub formatter: Formatter,
}

impl Object for Space {
    const KIND: Kind = Kind::Space;
}

/// Something that a space can have open. It may have a name and be missing, or be text with no name.
pub(super) struct Named<T> {
    pub name: Vec<u8>,
    pub open: Option<T>,
}

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self { name: Vec::new(), open: None }
    }
}

impl<T> Named<T> {
    pub fn path(&self) -> PathBuf {
        path_from_bytes(&self.name)
    }

    /// `what` is the kind of file, and `code` the error if it is not open.
    #[inline]
    pub fn get(&mut self, code: Long, what: &str) -> Attempt<&mut T> {
        match &mut self.open {
            Some(open) => Ok(open),
            None if self.name.is_empty() => fail(code, format!("the space has no {what}")),
            None => {
                let name = path_from_bytes(&self.name);
                fail(code, format!("the {what} `{}` could not be opened", name.display()))
            }
        }
    }

    fn bits(&self, bits: Long) -> Long {
        if self.open.is_some() { bits } else { 0 }
    }
}

/// Returns the handle of a new space, which has one record shelf and one term shelf.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaNew(application: Long) -> Outcome {
    run(|| {
        let owner = handles::lock_narrow::<ApplicationHandle>(application)?;
        let space = handles::insert_narrow(Space::new(owner.clone()))?;
        owner.lock().spaces.push(space);
        Ok(space)
    })
}

/// Closes a space's files, with everything safely on the disk, and deletes it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaDelete(space: Long) -> Outcome {
    run(|| delete(space))
}

/// Gives a space a label, which only `IsisSpaHeaderMap` shows.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaName(space: Long, label: Text) -> Outcome {
    in_space(space, |space| {
        space.label = not_empty(label.required()?, "the label")?.to_vec();
        Ok(0)
    })
}

/// Fills an `IsisSpaHeader`, and returns its `filestatus`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaHeaderMap(space: Long, header: Structs) -> Outcome {
    in_space(space, |it| {
        let (rec, trm, filestatus) = (long(it.records.len()), long(it.terms.len()), it.status());
        match abi() {
            Abi::Five => header.store(IsisSpaHeader5 {
                handle: space,
                name: member(&it.label),
                cipar: member(b""),
                mf: member(&it.master.name),
                ifi: member(&it.inverted.name),
                isoin: member(&it.iso.input.name),
                isoout: member(&it.iso.output.name),
                rec,
                trm,
                filestatus,
            }),
            Abi::Seven => header.store(IsisSpaHeader7 {
                handle: space,
                name: member(&it.label),
                cipar: member(b""),
                mf: member(&it.master.name),
                ifi: member(&it.inverted.name),
                fst: member(&it.indexing.fst.name),
                pft: member(&it.formats.cisis.name),
                fmt: member(&it.worksheet.name),
                stw: member(&it.indexing.stop_words.name),
                fdt: member(&it.field_table.name),
                isoin: member(&it.iso.input.name),
                isoout: member(&it.iso.output.name),
                giz: member(b""),
                dec: member(b""),
                rec,
                trm,
                filestatus,
            }),
        }
        .map(|()| filestatus)
    })
}

/// Sets the number of record shelves, from 0 to 32767. Those that remain keep their records.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaRecShelves(space: Long, count: Long) -> Outcome {
    in_space(space, |space| resize(&mut space.records, count))
}

/// Sets the number of term shelves, likewise.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaTrmShelves(space: Long, count: Long) -> Outcome {
    in_space(space, |space| resize(&mut space.terms, count))
}

/// Limits a shelf's record to 1 to 32767 bytes. Until then it holds whatever the database can.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecShelfSize(space: Long, shelf: Long, bytes: Long) -> Outcome {
    in_space(space, |space| {
        let shelf = space.shelf(shelf)?;
        shelf.size = Some(within(1..=i16::MAX.into(), bytes, "the size")?);
        Ok(0)
    })
}

fn resize<T: Default>(shelves: &mut Vec<T>, count: Long) -> Attempt {
    shelves.resize_with(within(0..=MAX_SHELVES, count, "the number of shelves")?, T::default);
    Ok(0)
}

#[inline]
pub(super) fn shelf_at<T>(shelves: &mut [T], index: Long) -> Attempt<&mut T> {
    Ok(&mut shelves[within(0..=long(shelves.len()) - 1, index, "the shelf")?])
}

pub(super) fn delete(handle: Long) -> Attempt {
    let mut space = handles::remove_narrow::<Space>(handle)?;
    space.application.lock().spaces.retain(|&other| other != handle);
    let closed = space.close_master().and(space.iso.close_output());
    closed.inspect_err(|failure| space.application.lock().log("IsisSpaDelete", failure))
}

impl Space {
    fn new(application: ApplicationHandle) -> Self {
        let mut formatter = Formatter::default();
        formatter.options.crlf = true;
        Self {
            application,
            label: Vec::new(),
            master: Named::default(),
            inverted: Named::default(),
            indexing: Indexing::default(),
            formats: Formats::default(),
            worksheet: Named::default(),
            field_table: Named::default(),
            iso: Iso::default(),
            has_gizmo: false,
            has_decode: false,
            has_data_entry_lock: false,
            records: vec![Shelf::default()],
            terms: vec![TermShelf::default()],
            brackets: Brackets::default(),
            tables: None,
            formatter,
        }
    }

    #[inline]
    pub fn master(&mut self) -> Attempt<&mut Database> {
        self.master.get(ERR_FILEMASTER, "master file")
    }

    pub fn inverted(&mut self) -> Attempt<&mut Database> {
        self.inverted.get(ERR_FILEINVERT, "inverted file")
    }

    /// As in the original, even a call that needs only the shelf wants a master file.
    #[inline]
    pub fn shelf(&mut self, index: Long) -> Attempt<&mut Shelf> {
        self.master_and_shelf(index).map(|(_, shelf)| shelf)
    }

    #[inline]
    pub fn master_and_shelf(&mut self, index: Long) -> Attempt<(&mut Database, &mut Shelf)> {
        let shelf = shelf_at(&mut self.records, index)?;
        Ok((self.master.get(ERR_FILEMASTER, "master file")?, shelf))
    }

    /// Changes a copy of a shelf's record, which replaces it only if all goes well.
    pub fn edit(
        &mut self,
        index: Long,
        change: impl FnOnce(&mut Self, &mut RawRecord) -> Attempt<()>,
    ) -> Attempt {
        let mut record = self.shelf(index)?.record.clone();
        change(self, &mut record)?;
        let (master, shelf) = self.master_and_shelf(index)?;
        shelf.replace(record, master.master_layout(), ERR_PARFLDSYNT)
    }

    /// The sum of each open file's bits. Version 7 lost a format, and the later bits moved down.
    fn status(&self) -> Long {
        let common = self.master.bits(3) + self.inverted.bits(252) + self.indexing.fst.bits(256);
        let later = self.indexing.stop_words.bits(2048)
            + self.field_table.bits(4096)
            + self.iso.input.bits(8192)
            + self.iso.output.bits(16_384);
        if abi() == Abi::Seven {
            return common + self.formats.cisis.bits(512) + self.worksheet.bits(1024) + later;
        }
        let from_file = |name: &[u8], bit| if name.is_empty() { 0 } else { bit };
        let formats = from_file(&self.formats.winisis.name, 512)
            + from_file(&self.formats.cisis.name, 1024)
            + from_file(&self.worksheet.name, 2048);
        let conversions = Long::from(self.has_gizmo) << 17 | Long::from(self.has_decode) << 18;
        common + formats + 2 * later + conversions
    }
}
