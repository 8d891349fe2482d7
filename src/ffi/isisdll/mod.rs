//! The ISISDLL API, `Isis*`. The comments on exported items become those of `isisdll.h`.
//!
//! There are three layers, and each uses only those after it:
//!
//! - [`calls`] has the exported functions, which [`call`] wraps in a common frame.
//! - [`state`] has what a handle stands for: an application, or a space with its files and shelves.
//!   All the work on databases is done there.
//! - The other files have the callers' numbers, pointers and structs, failures and settings.

#![allow(non_snake_case)]

mod arguments;
mod call;
mod calls;
mod constants;
mod failure;
mod names;
mod settings;
mod state;
mod structs;
mod types;

#[cfg(windows)]
pub(super) fn prepare_for_unload(object: &mut dyn std::any::Any) {
    if let Some(space) = object.downcast_mut::<state::space::Space>() {
        space.master.leave_data_entry_lock();
    }
}
