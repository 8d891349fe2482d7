//! Syncs the files that a program leaves open when it ends, or when it unloads the library.
//!
//! Other threads may be in the middle of a call by then, and on Windows they have been killed
//! there. So this uses no handle, waits for no lock, and writes nothing: an open batch stays
//! uncommitted.

#![allow(unsafe_code)]

use std::fs::File;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

/// How many milliseconds the list is waited for. A living thread holds it only for a moment.
const TRIES: u32 = 200;

/// Each file, with the process that wrote to it.
static UNSYNCED: Mutex<Vec<(Arc<File>, u32)>> = Mutex::new(Vec::new());

/// Has a file synced if the program ends before this is dropped.
pub(crate) struct SyncAtExit(Arc<File>);

impl SyncAtExit {
    pub fn new(file: Arc<File>) -> Self {
        install_handler();
        unsynced().push((file.clone(), std::process::id()));
        Self(file)
    }
}

impl Drop for SyncAtExit {
    fn drop(&mut self) {
        unsynced().retain(|(file, _)| !Arc::ptr_eq(file, &self.0));
    }
}

fn unsynced() -> MutexGuard<'static, Vec<(Arc<File>, u32)>> {
    UNSYNCED.lock().unwrap_or_else(PoisonError::into_inner)
}

extern "C" fn sync_all() {
    for _ in 0..TRIES {
        let files = match UNSYNCED.try_lock() {
            Ok(files) => files,
            Err(TryLockError::Poisoned(files)) => files.into_inner(),
            Err(TryLockError::WouldBlock) => {
                std::thread::sleep(Duration::from_millis(1));
                continue;
            }
        };
        // A forked child leaves its parent's files to the parent.
        for (file, _) in files.iter().filter(|(_, writer)| *writer == std::process::id()) {
            // Nobody is left to hear of a failure.
            let _ = file.sync_data();
        }
        return;
    }
}

/// The library's finalizers run after the host's `atexit` functions, which may still write.
#[cfg(unix)]
fn install_handler() {
    // SAFETY: the section holds pointers to functions without arguments.
    #[unsafe(link_section = ".fini_array")]
    #[used]
    static FINALIZER: extern "C" fn() = sync_all;
    // The linker takes from a static library only the parts that something refers to.
    std::hint::black_box(&FINALIZER);
}

/// A DLL has an `atexit` list of its own, which runs at `ExitProcess` and at `FreeLibrary`.
#[cfg(windows)]
fn install_handler() {
    static INSTALLED: std::sync::Once = std::sync::Once::new();
    // SAFETY: the function cannot unwind, and is run before the DLL's code is unloaded.
    INSTALLED.call_once(|| _ = unsafe { libc::atexit(sync_all) });
}
