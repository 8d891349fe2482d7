//! Stopping a call from another thread.
//!
//! Each thread keeps a list of its open watches, so that no call has to pass a token down. Whatever
//! works or waits for long calls [`check`] every few milliseconds, at a point where it may fail.

use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::error::{Error, ErrorKind, Result};

/// The time between two calls of a watch's function.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long a wait may go without a [`check`].
pub(crate) const CHECK_INTERVAL: Duration = Duration::from_millis(10);

/// Stops the calls of another thread: searches, formats, scripts, jobs and waits for a lock.
///
/// The thread that makes the calls opens a [`Watch`], and any thread that has a clone may then
/// [interrupt](Self::interrupt) it. The call fails soon with [`ErrorKind::Cancelled`], and like any
/// that fails it changes nothing. A call that is nearly done, such as one whose commit has begun, may
/// still succeed.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::{Database, ErrorKind, Interrupter};
///
/// let mut db = Database::open(books)?;
/// let stop = Interrupter::new();
///
/// let watch = stop.watch();
/// std::thread::spawn(move || stop.interrupt()).join().unwrap();
/// assert_eq!(db.search("? v24 : 'water'").unwrap_err().kind(), ErrorKind::Cancelled);
///
/// drop(watch);
/// assert!(db.search("? v24 : 'water'").is_ok());
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Interrupter {
    interrupts: Arc<AtomicUsize>,
}

impl Interrupter {
    /// One that nobody watches yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Interrupts the watches that are open now, for as long as they last. Those opened later are
    /// not affected. It never waits, and may be called from a signal handler.
    pub fn interrupt(&self) {
        self.interrupts.fetch_add(1, Relaxed);
    }

    /// Lets this interrupt all that the calling thread asks of the library, until the watch is
    /// dropped. A thread may have several watches.
    #[inline]
    pub fn watch(&self) -> Watch {
        Watch::open(self.signal(), None)
    }

    /// As [`Self::watch`], for a host that learns only on the busy thread itself that it should stop.
    /// A long call runs `poll` there some twenty times a second, and `poll` may interrupt it.
    pub fn watch_polling(&self, poll: impl Fn() + 'static) -> Watch {
        Watch::open(self.signal(), Some(Poll { function: Rc::new(poll), due: None }))
    }

    #[inline]
    fn signal(&self) -> Signal {
        Signal { interrupts: self.interrupts.clone(), seen: self.interrupts.load(Relaxed) }
    }
}

/// While it lasts, an [`Interrupter`] can stop the calls of the thread that opened it.
#[must_use = "the watch ends when it is dropped"]
pub struct Watch {
    number: u64,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl Watch {
    #[inline]
    fn open(signal: Signal, poll: Option<Poll>) -> Self {
        let number = with_watches(|watches| {
            watches.opened += 1;
            watches.open.push(OpenWatch { number: watches.opened, signal, poll });
            watches.opened
        });
        Self { number, stays_on_its_thread: PhantomData }
    }
}

impl Drop for Watch {
    #[inline]
    fn drop(&mut self) {
        // The watch's function is dropped outside the list, since it may own other watches.
        let _closed = with_watches(|watches| {
            let at = watches.open.iter().rposition(|watch| watch.number == self.number)?;
            Some(watches.open.swap_remove(at))
        });
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Watch").finish_non_exhaustive()
    }
}

/// Tells whether an interrupt has come since it was made.
#[derive(Clone)]
struct Signal {
    interrupts: Arc<AtomicUsize>,
    seen: usize,
}

struct Poll {
    function: Rc<dyn Fn()>,
    /// Set by the first check, so that a short call does not look at the clock.
    due: Option<Instant>,
}

struct OpenWatch {
    number: u64,
    signal: Signal,
    poll: Option<Poll>,
}

#[derive(Default)]
struct Watches {
    open: Vec<OpenWatch>,
    opened: u64,
}

thread_local! {
    static WATCHES: RefCell<Watches> = const { RefCell::new(Watches { open: Vec::new(), opened: 0 }) };
}

/// A host may call from its own thread-exit handlers, when the list is already gone.
#[inline]
fn with_watches<T: Default>(action: impl FnOnce(&mut Watches) -> T) -> T {
    WATCHES.try_with(|watches| action(&mut watches.borrow_mut())).unwrap_or_default()
}

/// Fails if this thread has been interrupted. It goes on failing until the watch ends.
pub(crate) fn check() -> Result<()> {
    if let Some(poll) = with_watches(take_due_poll) {
        poll();
    }
    let has_come = |watch: &OpenWatch| watch.signal.interrupts.load(Relaxed) != watch.signal.seen;
    if with_watches(|watches| watches.open.iter().any(has_come)) {
        return Err(Error::new(ErrorKind::Cancelled, "the call was interrupted"));
    }
    Ok(())
}

fn take_due_poll(watches: &mut Watches) -> Option<Rc<dyn Fn()>> {
    watches.open.iter_mut().filter_map(|watch| watch.poll.as_mut()).find_map(|poll| {
        let now = Instant::now();
        // A second owner is a run of the function, which has itself called the library.
        let is_running = Rc::strong_count(&poll.function) > 1;
        if now < *poll.due.get_or_insert(now + POLL_INTERVAL) || is_running {
            return None;
        }
        poll.due = Some(now + POLL_INTERVAL);
        Some(poll.function.clone())
    })
}

/// Runs work that must not stop half way. An interrupt meanwhile takes effect after it.
pub(crate) fn deferred<T>(work: impl FnOnce() -> T) -> T {
    struct SetAside(Vec<OpenWatch>);

    impl Drop for SetAside {
        fn drop(&mut self) {
            with_watches(|watches| watches.open.append(&mut self.0));
        }
    }

    let _watches = SetAside(with_watches(|watches| std::mem::take(&mut watches.open)));
    work()
}

/// What interrupts one thread, for the threads that work for it.
pub(crate) struct Inherited(Vec<Signal>);

impl Inherited {
    pub fn from_this_thread() -> Self {
        Self(with_watches(|watches| watches.open.iter().map(|open| open.signal.clone()).collect()))
    }

    pub fn watch(&self) -> Vec<Watch> {
        self.0.iter().map(|signal| Watch::open(signal.clone(), None)).collect()
    }
}
