//! Descriptors that a forked child does not keep.
//!
//! A lock lasts until every copy of its descriptor is closed, and `fork` copies them all. Linux
//! cannot mark one to be left out, so the child closes those that are listed here before `fork`
//! returns. The C library forgets the handlers that do this when our code is unloaded.

#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::io;
use std::os::fd::{IntoRawFd, OwnedFd, RawFd};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const CLOSED: RawFd = -1;

type List = Vec<Arc<AtomicI32>>;

/// Locked while a descriptor is opened or closed, and during `fork`, so that a child finds exactly
/// the open ones.
static OPEN: Mutex<List> = Mutex::new(Vec::new());
static HELD_DURING_FORK: HeldList = HeldList(UnsafeCell::new(None));
static FORKS: AtomicU32 = AtomicU32::new(0);

struct HeldList(UnsafeCell<Option<MutexGuard<'static, List>>>);

// SAFETY: only the thread that has locked `OPEN` touches it.
unsafe impl Sync for HeldList {}

/// A number that is different in a child from what it was in its parent.
#[inline]
pub(crate) fn forks() -> u32 {
    install_handlers();
    FORKS.load(Relaxed)
}

/// A descriptor that is closed at first, and again in a child.
pub(super) struct PrivateDescriptor(Arc<AtomicI32>);

impl PrivateDescriptor {
    pub fn closed() -> Self {
        Self(Arc::new(AtomicI32::new(CLOSED)))
    }

    /// It stays open for as long as `self` lasts in this process.
    pub fn get(&self) -> Option<RawFd> {
        Some(self.0.load(Acquire)).filter(|&descriptor| descriptor != CLOSED)
    }

    pub fn get_or_open(&self, open: impl FnOnce() -> io::Result<OwnedFd>) -> io::Result<RawFd> {
        if let Some(descriptor) = self.get() {
            return Ok(descriptor);
        }
        install_handlers();
        let mut list = lock_list();
        // Another thread may have been first.
        if let Some(descriptor) = self.get() {
            return Ok(descriptor);
        }
        let descriptor = open()?.into_raw_fd();
        self.0.store(descriptor, Release);
        list.push(self.0.clone());
        Ok(descriptor)
    }
}

impl Drop for PrivateDescriptor {
    fn drop(&mut self) {
        if Arc::strong_count(&self.0) > 1 {
            let mut list = lock_list();
            list.retain(|listed| !Arc::ptr_eq(listed, &self.0));
            close(&self.0);
        }
    }
}

fn lock_list() -> MutexGuard<'static, List> {
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn close(descriptor: &AtomicI32) {
    let descriptor = descriptor.swap(CLOSED, Relaxed);
    if descriptor != CLOSED {
        // SAFETY: it is ours, and nothing names it any longer.
        unsafe { libc::close(descriptor) };
    }
}

/// Not through `Once`, for which a child would wait for ever if another thread was inside it.
#[inline]
fn install_handlers() {
    static IS_INSTALLED: AtomicBool = AtomicBool::new(false);
    if !IS_INSTALLED.load(Relaxed) && !IS_INSTALLED.swap(true, Relaxed) {
        // SAFETY: the handlers cannot unwind, and the child's only closes and unlocks.
        unsafe { libc::pthread_atfork(Some(before_fork), Some(after_fork), Some(in_child)) };
    }
}

unsafe extern "C" fn before_fork() {
    let list = lock_list();
    // SAFETY: this thread has locked `OPEN`.
    unsafe { *HELD_DURING_FORK.0.get() = Some(list) };
}

unsafe extern "C" fn after_fork() {
    // SAFETY: this thread locked `OPEN` in `before_fork`.
    drop(unsafe { (*HELD_DURING_FORK.0.get()).take() });
}

unsafe extern "C" fn in_child() {
    FORKS.fetch_add(1, Relaxed);
    // SAFETY: this is the only thread, and a copy of the one that locked `OPEN` in `before_fork`.
    if let Some(list) = unsafe { (*HELD_DURING_FORK.0.get()).take() } {
        list.iter().for_each(|descriptor| close(descriptor));
    }
}
