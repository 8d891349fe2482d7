//! Walking through the dictionary, and reading a term's postings.

use crate::ffi::isisdll::arguments::{Buffer, Structs, Text, page_range};
use crate::ffi::isisdll::call::in_space;
use crate::ffi::isisdll::constants::{ERR_PAROUTRANG, IFBSIZE};
use crate::ffi::isisdll::failure::{CallResult, fail};
use crate::ffi::isisdll::settings::{Abi, abi};
use crate::ffi::isisdll::structs::{IsisTrmMfn, IsisTrmPosting, IsisTrmRead5, IsisTrmRead7};
use crate::ffi::isisdll::types::{Long, Outcome, long};

/// The caller's `IsisTrmRead`, of the version in use.
#[repr(transparent)]
pub struct TermKey(Structs);

impl TermKey {
    fn area(&self) -> CallResult<Buffer> {
        // SAFETY: only a foreign caller can make a `TermKey`, and the header asks it for the struct
        // of the version in use.
        unsafe {
            match abi() {
                Abi::Five => self.0.as_text::<IsisTrmRead5>(),
                Abi::Seven => self.0.as_text::<IsisTrmRead7>(),
            }
        }
    }
}

/// Puts the key of an `IsisTrmRead` in upper case, looks it up, and returns its number of postings.
/// If it is absent, stores the following key and gives `ERR_TRMNEXT`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmReadMap(space: Long, shelf: Long, key: TermKey) -> Outcome {
    in_space(space, |space| {
        space.inverted.cursor(shelf)?;
        let area = key.area()?;
        let wanted = space.tables()?.upper(&area.contents());
        space.inverted.cursor(shelf)?.find(&wanted, &area)
    })
}

/// Moves to the next term, stores its key, and returns its number of postings. Version 7 goes to
/// the key in the area instead, unless this call or `IsisTrmReadPrevious` put it there.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmReadNext(space: Long, shelf: Long, key: TermKey) -> Outcome {
    in_space(space, |space| {
        let stored_key = space.inverted.cursor(shelf)?.take_stored_key();
        let area = key.area()?;
        if abi() == Abi::Seven {
            let given = area.contents();
            if stored_key.as_ref() != Some(&given) {
                let wanted = space.tables()?.upper(&given);
                return space.inverted.cursor(shelf)?.seek(&wanted, &area);
            }
        }
        space.inverted.cursor(shelf)?.forward(&area)
    })
}

/// As `IsisTrmReadNext`, backwards. Gives `ERR_PAROUTRANG` if the key would be below `lowest`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmReadPrevious(
    space: Long,
    shelf: Long,
    lowest: Text,
    key: TermKey,
) -> Outcome {
    in_space(space, |space| {
        space.inverted.cursor(shelf)?;
        let lowest = space.tables()?.upper(lowest.required()?);
        let area = key.area()?;
        area.store(b"");
        space.inverted.cursor(shelf)?.backward(&lowest, &area)
    })
}

/// Fills an array of `IsisTrmPosting` from the shelf's term, and returns the number stored.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmPostingMap(
    space: Long,
    shelf: Long,
    first: Long,
    last: Long,
    postings: Structs,
) -> Outcome {
    in_space(space, |space| {
        let mut cursor = space.inverted.cursor(shelf)?;
        let page = page_range(first, last, cursor.term()?.postings as usize)?;
        let found = cursor.postings(page.clone())?;
        let values = found.iter().zip(first..=last).map(|(found, posting)| IsisTrmPosting {
            posting,
            mfn: long(found.mfn),
            tag: found.tag.into(),
            occ: found.occurrence.into(),
            cnt: found.position.into(),
        });
        // SAFETY: the header asks for an `IsisTrmPosting` for each of `first` to `last`.
        unsafe { postings.store_all(page.len(), values) }
    })
}

/// Fills an array of `IsisTrmMfn` with the term's distinct MFNs, and returns the number stored.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmMfnMap(
    space: Long,
    shelf: Long,
    first: Long,
    last: Long,
    mfns: Structs,
) -> Outcome {
    in_space(space, |space| {
        let mut cursor = space.inverted.cursor(shelf)?;
        let all = cursor.mfns()?;
        let page = &all[page_range(first, last, all.len())?];
        let values = page.iter().map(|&mfn| IsisTrmMfn { mfn: long(mfn) });
        // SAFETY: the header asks for an `IsisTrmMfn` for each of `first` to `last`.
        unsafe { mfns.store_all(page.len(), values) }
    })
}

/// Accepts 0 or `IFBSIZE`, and changes nothing.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmShelfSize(space: Long, shelf: Long, bytes: Long) -> Outcome {
    in_space(space, |space| {
        space.inverted.cursor(shelf)?;
        match bytes {
            0 | IFBSIZE => Ok(0),
            _ => {
                fail(ERR_PAROUTRANG, format!("the size is {bytes}, but it must be 0 or {IFBSIZE}"))
            }
        }
    })
}
