//! The table of every object that a caller holds.
//!
//! A handle is a number: a slot's index, under a generation that changes whenever the slot is
//! reused. It is never dereferenced, so a null, stale, wrong or invented one is only an error.
//! Slots never move and each has its own lock, so calls on different objects do not contend.

use std::any::Any;
use std::cell::Cell;
use std::collections::VecDeque;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use once_cell::sync::OnceCell;

use crate::{Error, ErrorKind, Interrupter, Result, Watch};

const INDEX_BITS: u32 = 22;
const CAPACITY: usize = 1 << INDEX_BITS;
const CHUNK: usize = 1024;
/// Freed slots rest in a queue this long, so that even a 31-bit handle is slow to come back.
const RESTING: usize = 512;

/// What a handle stands for. A call that needs several objects locks them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Kind {
    Application,
    Space,
    Options,
    Format,
    Script,
    Terms,
    Database,
    History,
    Hits,
    Record,
    Buffer,
    Interrupter,
}

/// A type that callers can hold by a handle.
pub(super) trait Object: Any + Send {
    const KIND: Kind;
}

/// Why a handle cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Refusal {
    pub wanted: Kind,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    Null,
    Stale,
    WrongKind,
    /// This thread is already inside a call on the object, so waiting would never end.
    InUse,
    Poisoned,
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let wanted = format!("{:?}", self.wanted).to_lowercase();
        let reason = match self.reason {
            Reason::Null => "is null",
            Reason::Stale => "was already released, or was never a handle",
            Reason::WrongKind => "is a handle of another kind",
            Reason::InUse => "is in use by the call that started this callback",
            Reason::Poisoned => "was in use when a bug stopped a call, and can only be released",
        };
        write!(out, "the {wanted} handle {reason}")
    }
}

type Content = Option<Box<dyn Any + Send>>;

/// The atomics let a bad handle be refused without waiting. Only `content`'s lock orders memory.
#[derive(Default)]
struct Slot {
    /// The handle that is valid now, or 0.
    handle: AtomicUsize,
    kind: AtomicU8,
    /// The thread that holds `content`, or 0.
    holder: AtomicUsize,
    /// The request that made the object, or 0.
    request: AtomicUsize,
    content: Mutex<Content>,
    /// For a database. It is outside `content`, so that using it does not wait for the call to end.
    interrupter: OnceCell<Interrupter>,
}

struct Vacancies {
    never_used: usize,
    /// The last handle of each free slot, oldest first.
    released: VecDeque<usize>,
}

static CHUNKS: [OnceCell<Box<[Slot]>>; CAPACITY / CHUNK] =
    [const { OnceCell::new() }; CAPACITY / CHUNK];
static VACANCIES: Mutex<Vacancies> =
    Mutex::new(Vacancies { never_used: 0, released: VecDeque::new() });

thread_local! {
    /// The number of the request that this thread serves, or 0.
    static REQUEST: Cell<usize> = const { Cell::new(0) };
}

/// Sole use of an object until it is dropped.
pub(super) struct Guard<T> {
    slot: &'static Slot,
    _watch: Option<Watch>,
    content: MutexGuard<'static, Content>,
    object: PhantomData<T>,
}

impl<T: Object> Deref for Guard<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.content.as_ref().and_then(|any| any.downcast_ref()).expect("one type for each kind")
    }
}

impl<T: Object> DerefMut for Guard<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.content.as_mut().and_then(|any| any.downcast_mut()).expect("one type for each kind")
    }
}

impl<T> Drop for Guard<T> {
    fn drop(&mut self) {
        self.slot.holder.store(0, Relaxed);
    }
}

/// Stores `object`, and gives a handle that has the type of a pointer to it.
pub(super) fn insert<T: Object>(object: T) -> Result<*mut T> {
    insert_below(object, isize::MAX as usize).map(std::ptr::without_provenance_mut)
}

/// Waits until no other thread is using the object.
#[inline]
pub(super) fn lock<T: Object>(handle: *const T) -> Result<Guard<T>, Refusal> {
    let guard = acquire::<T>(handle.addr())?;
    if guard.slot.content.is_poisoned() {
        return Err(Refusal { wanted: T::KIND, reason: Reason::Poisoned });
    }
    Ok(guard)
}

/// Waits until no other thread is using the object, and takes it out of the table.
pub(super) fn remove<T: Object>(handle: *const T) -> Result<T, Refusal> {
    let mut guard = acquire::<T>(handle.addr())?;
    guard.slot.handle.store(0, Relaxed);
    guard.slot.content.clear_poison();
    let content = guard.content.take();
    drop(guard);
    vacancies().released.push_back(handle.addr());
    Ok(*content.and_then(|any| any.downcast().ok()).expect("one type for each kind"))
}

/// Interrupts the call that is using the object now, if any.
pub(super) fn interrupt<T: Object>(handle: *const T) -> Result<(), Refusal> {
    slot_of::<T>(handle.addr())?.interrupter.get().map(Interrupter::interrupt);
    Ok(())
}

/// From now on, the objects that this thread makes last only until [`end_request`].
pub(super) fn begin_request() {
    static LAST: AtomicUsize = AtomicUsize::new(0);
    REQUEST.set(LAST.fetch_add(1, Relaxed).wrapping_add(1).max(1));
}

#[cfg(unix)]
pub(super) fn is_in_request() -> bool {
    REQUEST.get() != 0
}

pub(super) fn end_request() {
    let request = REQUEST.replace(0);
    if request != 0 {
        remove_where(|slot| slot.request.load(Relaxed) == request).for_each(drop);
    }
}

#[cfg(windows)]
pub(super) fn remove_all() -> impl Iterator<Item = Box<dyn Any + Send>> {
    remove_where(|_| true)
}

/// Takes objects of any kind out of the table. One that a call is using stays.
fn remove_where(is_wanted: impl Fn(&Slot) -> bool) -> impl Iterator<Item = Box<dyn Any + Send>> {
    let chunks = vacancies().never_used.div_ceil(CHUNK);
    let slots = CHUNKS[..chunks].iter().filter_map(OnceCell::get).flatten();
    slots.filter_map(move |slot| {
        let matches = || slot.handle.load(Relaxed) != 0 && is_wanted(slot);
        let mut content = match matches().then(|| slot.content.try_lock())? {
            Ok(content) => content,
            Err(TryLockError::Poisoned(content)) => content.into_inner(),
            Err(TryLockError::WouldBlock) => return None,
        };
        // Another thread may have released the object, and reused the slot, before the lock.
        let object = content.take_if(|_| matches())?;
        slot.content.clear_poison();
        vacancies().released.push_back(slot.handle.swap(0, Relaxed));
        Some(object)
    })
}

/// As [`insert`], for ISISDLL, whose handles are positive 32-bit integers.
pub(super) fn insert_narrow<T: Object>(object: T) -> Result<i32> {
    insert_below(object, i32::MAX as usize).map(|handle| handle as i32)
}

pub(super) fn lock_narrow<T: Object>(handle: i32) -> Result<Guard<T>, Refusal> {
    lock(widen(handle))
}

pub(super) fn remove_narrow<T: Object>(handle: i32) -> Result<T, Refusal> {
    remove(widen(handle))
}

fn widen<T>(handle: i32) -> *const T {
    std::ptr::without_provenance(handle as usize)
}

fn insert_below<T: Object>(object: T, largest: usize) -> Result<usize> {
    #[cfg(windows)]
    super::unload::install_handler();
    let previous = vacancies().take().ok_or_else(|| {
        Error::new(ErrorKind::Limit, format!("all {CAPACITY} handles are in use; release some"))
    })?;
    let index = previous % CAPACITY;
    let handle =
        if previous + CAPACITY <= largest { previous + CAPACITY } else { index + CAPACITY };
    let chunk = CHUNKS[index / CHUNK].get_or_init(|| (0..CHUNK).map(|_| Slot::default()).collect());
    let slot = &chunk[index % CHUNK];
    let mut content = slot.content.lock().unwrap_or_else(PoisonError::into_inner);
    *content = Some(Box::new(object));
    slot.kind.store(T::KIND as u8, Relaxed);
    slot.request.store(REQUEST.get(), Relaxed);
    slot.handle.store(handle, Relaxed);
    Ok(handle)
}

#[inline]
fn slot_of<T: Object>(handle: usize) -> Result<&'static Slot, Refusal> {
    let refuse = |reason| Err(Refusal { wanted: T::KIND, reason });
    if handle == 0 {
        return refuse(Reason::Null);
    }
    let index = handle % CAPACITY;
    let slot = CHUNKS[index / CHUNK].get().map(|chunk| &chunk[index % CHUNK]);
    let Some(slot) = slot.filter(|slot| slot.handle.load(Relaxed) == handle) else {
        return refuse(Reason::Stale);
    };
    if slot.kind.load(Relaxed) != T::KIND as u8 {
        return refuse(Reason::WrongKind);
    }
    Ok(slot)
}

#[inline]
fn acquire<T: Object>(handle: usize) -> Result<Guard<T>, Refusal> {
    let refuse = |reason| Err(Refusal { wanted: T::KIND, reason });
    let slot = slot_of::<T>(handle)?;
    let thread = this_thread();
    if slot.holder.load(Relaxed) == thread {
        return refuse(Reason::InUse);
    }
    let content = slot.content.lock().unwrap_or_else(PoisonError::into_inner);
    // Another thread may have released the object while this one waited.
    if slot.handle.load(Relaxed) != handle {
        return refuse(Reason::Stale);
    }
    slot.holder.store(thread, Relaxed);
    let watch = || slot.interrupter.get_or_init(Interrupter::new).watch();
    Ok(Guard {
        slot,
        _watch: (T::KIND == Kind::Database).then(watch),
        content,
        object: PhantomData,
    })
}

/// A number that no other living thread has, and that is not 0.
#[inline]
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

fn vacancies() -> MutexGuard<'static, Vacancies> {
    VACANCIES.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Vacancies {
    /// The last handle of a free slot. One that was never used has generation 0.
    fn take(&mut self) -> Option<usize> {
        if self.released.len() > RESTING || self.never_used == CAPACITY {
            return self.released.pop_front();
        }
        self.never_used += 1;
        Some(self.never_used - 1)
    }
}
