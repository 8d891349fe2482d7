//! Closes what a program leaves open when it unloads the DLL, as Visual Basic's `End` does.
//!
//! The process lives on, and would otherwise keep the files open, and the write lock of any open
//! batch. On Linux the library is never unloaded, so its handles stay valid.

use std::ptr;
use std::sync::Once;

use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
    GetModuleHandleExW, GetModuleHandleW,
};

use super::{boundary, handles, isisdll};

#[link(name = "ntdll")]
unsafe extern "system" {
    safe fn RtlDllShutdownInProgress() -> u8;
}

static INSTALLED: Once = Once::new();

pub(super) fn install_handler() {
    INSTALLED.call_once(|| {
        if is_in_a_dll() {
            // SAFETY: the function cannot unwind. A DLL runs its `atexit` list before it is unloaded.
            unsafe { libc::atexit(release_handles) };
        }
    });
}

/// A program that has the library linked in may use its handles in its own `atexit` functions.
fn is_in_a_dll() -> bool {
    let flags =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    let mut module = ptr::null_mut();
    // SAFETY: the address is only compared with those of the modules, and null names the program.
    unsafe {
        GetModuleHandleExW(flags, (&raw const INSTALLED).cast(), &raw mut module) != 0
            && module != GetModuleHandleW(ptr::null())
    }
}

extern "C" fn release_handles() {
    // When the process ends, its other threads have been killed with whatever mutexes they held.
    // The store then syncs the files, and the system closes them.
    if RtlDllShutdownInProgress() != 0 {
        return;
    }
    boundary::catch(|| {
        for mut object in handles::remove_all() {
            isisdll::prepare_for_unload(&mut *object);
        }
    });
}
