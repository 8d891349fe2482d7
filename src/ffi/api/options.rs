//! `isis_options`: settings by name, and how a call reads its own from them.

use std::ffi::{c_char, c_void};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::str::FromStr;

use super::buffer::Buffer;
use super::call::{Outcome, as_path, as_utf8, bytes, call, create, lock_optional};
use super::call::{release, utf8};
use super::side_stack;
use super::status::Status;
use crate::Progress;
use crate::arguments::invalid;
use crate::ffi::handles::{Kind, Object, lock};
use crate::{Error, Result};

/// Hears how a long job is going, on the thread that started it. `total` is 0 if it is not known.
/// Returns 0 to go on, and anything else to cancel the job, which then changes nothing.
pub(crate) type ProgressCallback =
    Option<unsafe extern "C" fn(data: *mut c_void, done: u64, total: u64) -> i32>;

/// Serves `&name(argument)` in a format, on the thread that runs it. Puts its text in `result` with
/// `isis_buffer_set` and returns 0. Anything else stops the format, with that text as the cause.
/// The library owns `argument` and `result`, which last until the function returns.
pub(crate) type ExitCallback = Option<
    unsafe extern "C" fn(data: *mut c_void, argument: *const c_char, result: *mut Buffer) -> i32,
>;

/// A function of the caller's, and the pointer that it wants back.
#[derive(Clone, Copy)]
pub(super) struct Callback<F> {
    pub function: F,
    pub data: *mut c_void,
}

// SAFETY: the library never reads `data`. It hands it back to the function, and only on a thread
// that is inside a call of the caller's: the engine's own threads are given no exits and report no
// progress. Which of its threads use a handle is the caller's own choice.
unsafe impl<F: Send> Send for Callback<F> {}
// SAFETY: as for `Send`.
unsafe impl<F: Sync> Sync for Callback<F> {}

/// Named settings. A call copies those that it is given, and refuses any that it does not take.
#[derive(Clone, Default)]
pub(crate) struct OptionsHandle {
    values: Vec<(String, Vec<u8>)>,
    progress: Option<Callback<ProgressCallback>>,
    exits: Vec<(String, Callback<ExitCallback>)>,
}

impl Object for OptionsHandle {
    const KIND: Kind = Kind::Options;
}

/// The options that one call was given and has not yet taken.
pub(super) struct OptionReader {
    left: OptionsHandle,
    /// What the call has asked for, to tell a caller who gave something else.
    known: Vec<&'static str>,
}

/// Lets `take` read what it knows of `options`, which may be null, and refuses the rest.
pub(super) fn read<T>(
    options: *const OptionsHandle,
    take: impl FnOnce(&mut OptionReader) -> Result<T>,
) -> Outcome<T> {
    let left = lock_optional(options)?.map(|options| options.clone()).unwrap_or_default();
    let mut given = OptionReader { left, known: Vec::new() };
    let taken = take(&mut given)?;
    let OptionReader { left, mut known } = given;
    let unknown = left.values.first().map(|(name, _)| name.as_str());
    let unknown = unknown.or(left.progress.map(|_| "progress"));
    let Some(name) = unknown.or(left.exits.first().map(|_| "exits")) else { return Ok(taken) };
    known.sort_unstable();
    known.dedup();
    Err(invalid(format!("this call has no option `{name}`; it takes {}", known.join(", "))))?
}

impl OptionReader {
    /// Every value of an option that adds up, in order.
    pub fn all<T>(
        &mut self,
        name: &'static str,
        parse: impl Fn(&[u8]) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.known.push(name);
        let values = self.left.values.extract_if(.., |(given, _)| given == name);
        let explain = |error: Error| {
            Error::new(error.kind(), format!("the option `{name}`: {}", error.message()))
        };
        values.collect::<Vec<_>>().iter().map(|(_, value)| parse(value).map_err(explain)).collect()
    }

    pub fn parse<T>(
        &mut self,
        name: &'static str,
        parse: impl Fn(&str) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.all(name, |value| parse(as_utf8(value, "value")?))?.pop())
    }

    pub fn text(&mut self, name: &'static str) -> Result<Option<String>> {
        self.parse(name, |text| Ok(text.to_owned()))
    }

    pub fn texts(&mut self, name: &'static str) -> Result<Vec<String>> {
        self.all(name, |value| as_utf8(value, "value").map(str::to_owned))
    }

    pub fn paths(&mut self, name: &'static str) -> Result<Vec<PathBuf>> {
        self.all(name, |value| as_path(value, "value"))
    }

    pub fn path(&mut self, name: &'static str) -> Result<Option<PathBuf>> {
        Ok(self.paths(name)?.pop())
    }

    pub fn number<T: FromStr>(&mut self, name: &'static str) -> Result<Option<T>> {
        self.parse(name, |text| {
            text.trim().parse().map_err(|_| invalid(format!("`{text}` is not a number in range")))
        })
    }

    pub fn flag(&mut self, name: &'static str, default: bool) -> Result<bool> {
        Ok(self.flag_if_given(name)?.unwrap_or(default))
    }

    pub fn flag_if_given(&mut self, name: &'static str) -> Result<Option<bool>> {
        self.parse(name, |text| match text.trim().to_ascii_lowercase().as_str() {
            "yes" | "true" | "on" | "1" => Ok(true),
            "no" | "false" | "off" | "0" => Ok(false),
            _ => Err(invalid(format!("`{text}` is neither yes nor no"))),
        })
    }

    pub fn exits(&mut self) -> Vec<(String, Callback<ExitCallback>)> {
        self.known.push("exits");
        std::mem::take(&mut self.left.exits)
    }

    /// It must not outlast the call that was given the options.
    pub fn progress(&mut self) -> Progress<'static> {
        self.known.push("progress");
        let Some(Callback { function: Some(function), data }) = self.left.progress.take() else {
            return Progress::silent();
        };
        Progress::new(move |done, total| {
            // SAFETY: `isis_options_set_progress` requires the function and its data to last through
            // each call that is given the options.
            let answer = side_stack::call_back(move || unsafe { function(data, done, total) });
            if answer == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })
    }
}

/// Makes an empty set of options, for the caller to free.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_options_new() -> *mut OptionsHandle {
    create()
}

/// Frees the options. What was opened or compiled with them is not affected.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_options_free(options: *mut OptionsHandle) -> Status {
    release(options)
}

/// Sets an option, such as "encoding" to "cp850" or "read-only" to "yes". The last value wins,
/// but those of "allow" and "gizmo" add up. A NULL value unsets it. Names and values are checked
/// by the call that is given the options.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_options_set(
    options: *mut OptionsHandle,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    call(|| {
        let mut options = lock(options)?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { utf8(name, "name") }?.to_ascii_lowercase().replace('_', "-");
        if value.is_null() || !matches!(name.as_str(), "allow" | "gizmo") {
            options.values.retain(|(given, _)| *given != name);
        }
        if !value.is_null() {
            // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
            options.values.push((name, unsafe { bytes(value, "value") }?.to_vec()));
        }
        Ok(())
    })
}

/// Sets the function that hears of progress, or with NULL unsets it. It and `data` stay the
/// caller's, and must last through each call that is given the options.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_options_set_progress(
    options: *mut OptionsHandle,
    function: ProgressCallback,
    data: *mut c_void,
) -> Status {
    call(|| {
        side_stack::expect_callbacks();
        lock(options)?.progress = function.map(|_| Callback { function, data });
        Ok(())
    })
}

/// Sets the function that serves the format exit `name`, or with NULL unsets it. It and `data`
/// stay the caller's, and must outlast whatever is opened or compiled with the options.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_options_set_exit(
    options: *mut OptionsHandle,
    name: *const c_char,
    function: ExitCallback,
    data: *mut c_void,
) -> Status {
    call(|| {
        side_stack::expect_callbacks();
        let exits = &mut lock(options)?.exits;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { utf8(name, "name") }?;
        exits.retain(|(given, _)| given != name);
        exits.extend(function.map(|_| (name.to_owned(), Callback { function, data })));
        Ok(())
    })
}
