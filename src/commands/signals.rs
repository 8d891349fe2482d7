//! Ending a command cleanly when it is told to stop.
//!
//! A signal interrupts the work, which fails as after any error and so removes its unfinished files.
//! Only then does the process die by the signal, as a shell expects.

#![allow(unsafe_code)]

use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

use crate::Interrupter;

static INTERRUPTER: OnceLock<Interrupter> = OnceLock::new();
/// The first signal that came, or 0.
static RECEIVED: AtomicI32 = AtomicI32::new(0);

/// Runs `work`, and does not return if a signal came meanwhile. For the commands' own processes only.
pub(super) fn stopping_cleanly<T>(work: impl FnOnce() -> T) -> T {
    let _watch = INTERRUPTER.get_or_init(Interrupter::new).watch();
    let handlers = system::Handlers::install();
    let result = work();
    handlers.remove();
    match RECEIVED.load(SeqCst) {
        0 => result,
        signal => system::die_by(signal),
    }
}

/// Whether the command has been told to stop.
pub(super) fn is_stopping() -> bool {
    RECEIVED.load(SeqCst) != 0
}

/// Tells whether this is the first signal. More change nothing, since `timeout` and a closing
/// terminal each send two.
fn receive(signal: i32) -> bool {
    let is_first = RECEIVED.compare_exchange(0, signal, SeqCst, SeqCst).is_ok();
    INTERRUPTER.get().map(Interrupter::interrupt);
    is_first
}

#[cfg(unix)]
mod system {
    use std::mem::zeroed;
    use std::ptr::{null, null_mut};
    use std::sync::atomic::{AtomicI64, AtomicU32, Ordering::SeqCst};

    use libc::{SIG_DFL, SIG_IGN, c_int, sighandler_t};

    const STOPPING: [c_int; 3] = [libc::SIGHUP, libc::SIGINT, libc::SIGTERM];
    /// After a signal, a timer looks this often whether the process is stuck.
    const TICK: libc::timeval = libc::timeval { tv_sec: 0, tv_usec: 50_000 };
    /// A tick is idle if the process has used less processor time than this, in nanoseconds.
    const IDLE: i64 = 500_000;
    const IDLE_TICKS_WHEN_STUCK: u32 = 30;

    /// The signals that have our handler.
    pub struct Handlers(Vec<c_int>);

    impl Handlers {
        pub fn install() -> Self {
            // A write past the file size limit then fails. Ignoring the signal would do that too,
            // but the commands that `system` starts would inherit it.
            if !is_ignored(libc::SIGXFSZ) {
                set_handler(libc::SIGXFSZ, do_nothing as extern "C" fn(c_int) as sighandler_t);
            }
            // `nohup`, and a shell that starts a job in the background, want theirs to stay ignored.
            let handled: Vec<_> = STOPPING.into_iter().filter(|&stop| !is_ignored(stop)).collect();
            for &signal in &handled {
                set_handler(signal, on_signal as extern "C" fn(c_int) as sighandler_t);
            }
            Self(handled)
        }

        pub fn remove(self) {
            self.0.into_iter().for_each(|signal| set_handler(signal, SIG_DFL));
        }
    }

    pub fn die_by(signal: c_int) -> ! {
        set_handler(signal, SIG_DFL);
        // SAFETY: neither call takes a pointer, and both are allowed in a handler.
        unsafe {
            libc::raise(signal);
            // The first process of a container cannot kill itself.
            libc::_exit(128 + signal)
        }
    }

    fn is_ignored(signal: c_int) -> bool {
        // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it.
        unsafe {
            let mut action: libc::sigaction = zeroed();
            libc::sigaction(signal, null(), &raw mut action) == 0 && action.sa_sigaction == SIG_IGN
        }
    }

    fn set_handler(signal: c_int, handler: sighandler_t) {
        // SAFETY: zeros are a valid `sigaction`. The handlers of this file use only atomics and
        // plain system calls.
        unsafe {
            let action =
                libc::sigaction { sa_sigaction: handler, sa_flags: libc::SA_RESTART, ..zeroed() };
            libc::sigaction(signal, &raw const action, null_mut());
        }
    }

    extern "C" fn do_nothing(_signal: c_int) {}

    extern "C" fn on_signal(signal: c_int) {
        if !super::receive(signal) {
            return;
        }
        // SAFETY: `errno` is this thread's own, and the timer's setting outlives the call.
        unsafe {
            let errno = *libc::__errno_location();
            discard_if_pipe(libc::STDOUT_FILENO);
            discard_if_pipe(libc::STDERR_FILENO);
            set_handler(libc::SIGALRM, on_tick as extern "C" fn(c_int) as sighandler_t);
            let timer = libc::itimerval { it_interval: TICK, it_value: TICK };
            libc::setitimer(libc::ITIMER_REAL, &raw const timer, null_mut());
            *libc::__errno_location() = errno;
        }
    }

    /// A write that waits for the pipe's reader starts again after the handler, and then gets through.
    fn discard_if_pipe(descriptor: c_int) {
        // SAFETY: zeros are a valid `stat`. The standard descriptors belong to the whole process,
        // and this one stays open.
        unsafe {
            let mut found: libc::stat = zeroed();
            libc::fstat(descriptor, &raw mut found);
            if matches!(found.st_mode & libc::S_IFMT, libc::S_IFIFO | libc::S_IFSOCK) {
                let nowhere = libc::open(c"/dev/null".as_ptr(), libc::O_WRONLY | libc::O_CLOEXEC);
                libc::dup2(nowhere, descriptor);
            }
        }
    }

    /// The last resort, for a wait that no interrupt ends, such as that for a format in a named pipe.
    /// Waiting for the disk holds signals back, so even a long sync counts as one tick.
    extern "C" fn on_tick(_signal: c_int) {
        static USED: AtomicI64 = AtomicI64::new(0);
        static IDLE_TICKS: AtomicU32 = AtomicU32::new(0);
        // SAFETY: zeros are a valid `timespec`, which the call only fills.
        let time = unsafe {
            let mut time: libc::timespec = zeroed();
            libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &raw mut time);
            time
        };
        #[allow(clippy::useless_conversion, reason = "both are narrower on 32-bit systems")]
        let used = i64::from(time.tv_sec) * 1_000_000_000 + i64::from(time.tv_nsec);
        if used - USED.swap(used, SeqCst) >= IDLE {
            IDLE_TICKS.store(0, SeqCst);
        } else if IDLE_TICKS.fetch_add(1, SeqCst) >= IDLE_TICKS_WHEN_STUCK {
            die_by(super::RECEIVED.load(SeqCst));
        }
    }
}

#[cfg(windows)]
mod system {
    use std::time::Duration;

    use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
    use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;

    /// A process that has not ended after this long is taken to be stuck.
    const PATIENCE: Duration = Duration::from_secs(10);

    pub struct Handlers;

    impl Handlers {
        pub fn install() -> Self {
            // SAFETY: the handler is a function of the right type, which lasts as long as the process.
            unsafe { SetConsoleCtrlHandler(Some(on_event), 1) };
            Self
        }

        /// The handler stays, since Windows makes its removal wait while it runs.
        pub fn remove(self) {}
    }

    pub fn die_by(status: i32) -> ! {
        std::process::exit(status)
    }

    /// Runs on a thread of its own, for Ctrl-C, Ctrl-Break and a closing console. If it returns,
    /// Windows ends the process.
    extern "system" fn on_event(_event: u32) -> i32 {
        super::receive(STATUS_CONTROL_C_EXIT);
        std::thread::sleep(PATIENCE);
        0
    }
}
