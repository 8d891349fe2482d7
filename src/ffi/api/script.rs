//! `isis_script`: IsisScript in process.

use std::ffi::c_char;
use std::sync::Arc;

use super::buffer::Buffer;
use super::builders;
use super::call::{Output, call, file_name, release, utf8};
use super::options::{self, OptionsHandle};
use super::status::Status;
use crate::arguments::invalid;
use crate::ffi::handles::{Kind, Object, lock};
use crate::{Result, Script};

/// A compiled IsisScript program. Any number of threads can run it at once.
pub(crate) struct ScriptHandle(Arc<Script>);

impl Object for ScriptHandle {
    const KIND: Kind = Kind::Script;
}

/// # Safety
/// `list` is null, or an array of C strings that ends in a null pointer. All outlive `'a`.
unsafe fn pairs<'a>(mut list: *const *const c_char) -> Result<Vec<(&'a str, &'a str)>> {
    let mut pairs = Vec::new();
    // SAFETY: `list` only ever moves past pointers that are not null, so it stays in the array.
    while !list.is_null() && !unsafe { *list }.is_null() {
        // SAFETY: the name is not null, so it is a C string.
        let name = unsafe { utf8(*list, "parameters") }?;
        // SAFETY: the name does not end the array, so another pointer follows it.
        let value = unsafe { *list.add(1) };
        if value.is_null() {
            return Err(invalid(format!("the parameter `{name}` has no value")));
        }
        // SAFETY: the value is not null, so it is a C string.
        pairs.push((name, unsafe { utf8(value, name) }?));
        // SAFETY: the value does not end the array either.
        list = unsafe { list.add(2) };
    }
    Ok(pairs)
}

/// Compiles a script, for the caller to free. It can use only what the options grant.
///
/// Options: encoding (that of its databases), layout, durability, timeout; and the powers and
/// limits of a format.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_script_compile(
    source: *const c_char,
    options: *const OptionsHandle,
    script: *mut *mut ScriptHandle,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let source = unsafe { utf8(source, "source") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let script = unsafe { Output::new(script, "script") }?;
        let settings = options::read(options, builders::database)?;
        script.hand_over(ScriptHandle(Arc::new(Script::compile(source, &settings)?)))
    })
}

/// As `isis_script_compile`, from a file in any encoding. The script may also use its folder.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_script_load(
    file: *const c_char,
    options: *const OptionsHandle,
    script: *mut *mut ScriptHandle,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let file = unsafe { file_name(file, "file") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let script = unsafe { Output::new(script, "script") }?;
        let settings = options::read(options, builders::database)?;
        script.hand_over(ScriptHandle(Arc::new(Script::load(file, &settings)?)))
    })
}

/// Frees the script. Runs in progress go on.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_script_free(script: *mut ScriptHandle) -> Status {
    release(script)
}

/// Runs the script, and gives what wxis would print. Nothing is kept for the next run.
/// `parameters` is NULL, or a name, its value, the next name and so on, up to a NULL.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_script_run(
    script: *const ScriptHandle,
    parameters: *const *const c_char,
    text: *mut Buffer,
) -> Status {
    call(|| {
        let script = lock(script)?.0.clone();
        // SAFETY: `isis.h` requires the list to be NULL, or strings up to a NULL.
        let parameters = unsafe { pairs(parameters) }?;
        lock(text)?.set(&script.run(&parameters)?)
    })
}
