//! Calls on an application: its log, logical names and tables.

use crate::ffi::isisdll::arguments::{Area, Text};
use crate::ffi::isisdll::call::{in_application, run};
use crate::ffi::isisdll::constants::{
    ERR_PAROUTRANG, ERR_PARSPAHAND, EXIT_ALWAYS, EXIT_FATAL, EXIT_NEVER, SHOW_ALWAYS, SHOW_FATAL,
    SHOW_NEVER,
};
use crate::ffi::isisdll::failure::fail;
use crate::ffi::isisdll::names::file_name;
use crate::ffi::isisdll::settings::{by_version, settings};
use crate::ffi::isisdll::state::application::{ApplicationHandle, dos_tables};
use crate::ffi::isisdll::state::space::Space;
use crate::ffi::isisdll::types::{Long, Outcome, Version, long};
use crate::ffi::{boundary, handles};

/// Returns 5.2 or 7.6: the version whose structs and habits are in use.
#[unsafe(no_mangle)]
pub extern "system" fn IsisDllVersion() -> Version {
    boundary::catch(|| by_version(5.2, 7.6)).unwrap_or_default()
}

/// Returns the handle of a new application, which the caller owns until `IsisAppDelete`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppNew() -> Outcome {
    run(|| {
        settings()?;
        Ok(handles::insert_narrow(ApplicationHandle::new())?)
    })
}

/// Deletes an application and its spaces.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppDelete(application: Long) -> Outcome {
    run(|| {
        let application = handles::remove_narrow::<ApplicationHandle>(application)?;
        let spaces = std::mem::take(&mut application.lock().spaces);
        let mut outcome = Ok(0);
        for space in spaces {
            match Space::delete(space) {
                // Another thread may have deleted the space meanwhile.
                Err(failure) if outcome.is_ok() && failure.code != ERR_PARSPAHAND => {
                    outcome = Err(failure)
                }
                _ => {}
            }
        }
        outcome
    })
}

/// Says which errors deserve a message box or an exit. They are marked so in the log instead.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppDebug(application: Long, flags: Long) -> Outcome {
    in_application(application, |application| {
        let is_show = matches!(flags & SHOW_ALWAYS, SHOW_NEVER | SHOW_FATAL | SHOW_ALWAYS);
        let is_exit = matches!(flags & !SHOW_ALWAYS, EXIT_NEVER | EXIT_FATAL | EXIT_ALWAYS);
        if !is_show || !is_exit {
            return fail(ERR_PAROUTRANG, format!("{flags} is not a SHOW_ flag plus an EXIT_ flag"));
        }
        application.debug_flags = flags;
        Ok(0)
    })
}

/// Creates a file, to which each later error adds its message.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppLogFile(application: Long, name: Text) -> Outcome {
    in_application(application, |application| {
        application.create_log(&file_name(&name)?)?;
        Ok(0)
    })
}

/// Replaces the logical file names with lines `logical=actual`, or with those of `@file`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppParSet(application: Long, names: Text) -> Outcome {
    in_application(application, |application| {
        application.set_logical_names(names.or_empty())?;
        Ok(0)
    })
}

/// Stores what a logical name stands for, or else the name itself. Returns 0.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppParGet(
    application: Long,
    name: Text,
    area: Area,
    size: Long,
) -> Outcome {
    in_application(application, |application| {
        let name = name.required()?;
        area.of_size(size)?.store(&application.files.cipar().lookup(name).unwrap_or(name.to_vec()));
        Ok(0)
    })
}

/// Sets the upper-case table: 256 decimal numbers, or `@file`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppUcTab(application: Long, table: Text) -> Outcome {
    in_application(application, |application| {
        application.set_upper_case(table.or_empty())?;
        Ok(0)
    })
}

/// Sets the letters that make up words: their decimal codes, or `@file`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppAcTab(application: Long, table: Text) -> Outcome {
    in_application(application, |application| {
        application.set_alphabet(table.or_empty())?;
        Ok(0)
    })
}

/// Stores `text` in upper case. `area` needs as many bytes as `text` with its NUL.
#[unsafe(no_mangle)]
pub extern "system" fn GetIsisUctab(application: Long, text: Text, area: Area) -> Outcome {
    in_application(application, |application| {
        let text = text.required()?;
        let upper = application.tables_over(dos_tables()).upper(text);
        area.of_size(long(text.len() + 1))?.store(&upper);
        Ok(0)
    })
}
