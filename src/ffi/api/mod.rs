//! The C API, `isis_*`. The comments on exported items become those of `isis.h`, in this order.

// The options of the Rust API cannot be built with a struct expression outside the crate.
#![allow(clippy::field_reassign_with_default)]

// Shared by the others.
mod advice;
mod builders;
mod call;
mod hits;
#[cfg_attr(windows, path = "one_stack.rs")]
mod side_stack;

mod status;

mod buffer;

mod options;

mod database;

mod writing;

mod record;

mod format;

mod search;

mod terms;

mod maintenance;

mod exchange;

mod script;

mod interrupt;

mod request;
