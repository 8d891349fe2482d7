//! `isis_script`: IsisScript in process.

use std::ffi::c_char;
use std::sync::Arc;

use super::buffer::Buffer;
use super::call::{Outcome, Output, call, file_name, invalid, release, utf8, with_advice};
use super::options::{self, OptionsHandle};
use super::status::Status;
use crate::database::Options;
use crate::error::Result;
use crate::ffi::handles::{Kind, Object, lock};
use crate::script::Script;
use crate::text::Encoding;

/// A compiled IsisScript program. Any number of threads can run it at once.
pub(crate) struct ScriptHandle(Arc<Script>);

impl Object for ScriptHandle {
    const KIND: Kind = Kind::Script;
}

fn hand_over(
    options: *const OptionsHandle,
    script: Output<*mut ScriptHandle>,
    compile: impl FnOnce(&Options) -> Result<Script>,
) -> Outcome {
    let options = options::read(options, |given| given.database(None))?;
    script.hand_over(ScriptHandle(Arc::new(compile(&options).map_err(with_advice)?)))
}

/// # Safety
/// `list` is null, or C strings up to a null pointer.
unsafe fn pairs(
    mut list: *const *const c_char,
    encoding: Encoding,
) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
    let mut pairs = Vec::new();
    while !list.is_null() && !unsafe { *list }.is_null() {
        let (name, value) = unsafe { (utf8(*list, "parameters")?, *list.add(1)) };
        if value.is_null() {
            return Err(invalid(format!("the parameter `{name}` has no value")));
        }
        let value = unsafe { utf8(value, name) }?;
        pairs.push((encoding.encode(name)?.into_owned(), encoding.encode(value)?.into_owned()));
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
        let (source, script) = unsafe { (utf8(source, "source")?, Output::new(script, "script")?) };
        hand_over(options, script, |options| Script::compile(source.as_bytes(), options))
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
        let (file, script) = unsafe { (file_name(file, "file")?, Output::new(script, "script")?) };
        hand_over(options, script, |options| Script::open(&file, options))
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
        let parameters = unsafe { pairs(parameters, script.encoding()) }?;
        let (mut text, mut output) = (lock(text)?, Vec::new());
        script.run(&parameters, &mut output).map_err(with_advice)?;
        text.decode(&output, script.encoding())
    })
}
