//! Gives a new file the owner, group and access control list of another, on Windows.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle};
use std::path::Path;

use windows_sys::Win32::Foundation::{
    ERROR_INSUFFICIENT_BUFFER, ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED, INVALID_HANDLE_VALUE,
};
use windows_sys::Win32::Security::{
    DACL_SECURITY_INFORMATION, GROUP_SECURITY_INFORMATION, GetKernelObjectSecurity,
    OWNER_SECURITY_INFORMATION, SetKernelObjectSecurity,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_SHARE_DELETE, FILE_SHARE_READ, FILE_SHARE_WRITE, READ_CONTROL, ReOpenFile, WRITE_DAC,
    WRITE_OWNER,
};

/// Each part of a security descriptor that is copied, and the right that it takes to set it. The
/// list comes last, since it may take our own rights away.
const PARTS: [(u32, u32); 3] = [
    (GROUP_SECURITY_INFORMATION, WRITE_OWNER),
    (OWNER_SECURITY_INFORMATION, WRITE_OWNER),
    (DACL_SECURITY_INFORMATION, WRITE_DAC),
];

/// Tells whether `file` now has the owner, group and DACL of `model`, or there is no model.
pub(crate) fn take_access_of(file: &File, model: &Path) -> bool {
    let model = match File::options().access_mode(READ_CONTROL).open(model) {
        Ok(model) => model,
        Err(error) => return error.kind() == io::ErrorKind::NotFound,
    };
    let mut is_exact = true;
    for (part, right) in PARTS {
        if let Err(error) = copy_part(file, &model, part, right) {
            // FAT and some shares keep no permissions.
            let code = error.raw_os_error().map(i32::cast_unsigned);
            is_exact &= matches!(code, Some(ERROR_NOT_SUPPORTED | ERROR_INVALID_FUNCTION));
        }
    }
    is_exact
}

fn copy_part(file: &File, model: &File, part: u32, right: u32) -> io::Result<()> {
    let mut wanted = descriptor(model, part)?;
    if descriptor(file, part)? == wanted {
        return Ok(());
    }
    let file = reopen(file, right)?;
    // Unlike `SetSecurityInfo`, this keeps inherited entries as they are. Inheriting them anew
    // would turn the old owner's entry into one for the new.
    // SAFETY: the handle is open, and the buffer holds a descriptor that the system wrote.
    match unsafe { SetKernelObjectSecurity(file.as_raw_handle(), part, wanted.as_mut_ptr().cast()) }
    {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// A self-relative security descriptor, in words so that it is aligned.
fn descriptor(file: &File, part: u32) -> io::Result<Vec<u32>> {
    let mut words = vec![0_u32; 64];
    loop {
        let size = size_of_val(&words[..]) as u32;
        let mut needed = 0;
        let buffer = words.as_mut_ptr().cast();
        // SAFETY: the handle is open, and the buffer has `size` bytes.
        let done = unsafe {
            GetKernelObjectSecurity(file.as_raw_handle(), part, buffer, size, &raw mut needed)
        };
        if done != 0 {
            return Ok(words);
        }
        let error = io::Error::last_os_error();
        if error.raw_os_error() != Some(ERROR_INSUFFICIENT_BUFFER.cast_signed()) || needed <= size {
            return Err(error);
        }
        words.resize(needed.div_ceil(4) as usize, 0);
    }
}

/// Another handle to the same file, with a right that opening it for writing does not give.
fn reopen(file: &File, right: u32) -> io::Result<File> {
    let sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    // SAFETY: the handle is open.
    let handle = unsafe { ReOpenFile(file.as_raw_handle(), right | READ_CONTROL, sharing, 0) };
    if handle == INVALID_HANDLE_VALUE {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the handle is new, so nothing else will close it.
    Ok(unsafe { File::from_raw_handle(handle) })
}
