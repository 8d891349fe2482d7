//! The `isis` command and the C API, compiled a second time as a crate of their own.
//!
//! Here `crate::` holds only what the library makes public, so `cargo test` fails to build if either
//! interface reaches for anything else. Nothing is linked or run.

// The library's own build uses the rest, and lints it.
#![allow(dead_code, unused_imports)]

use isis::*;

#[path = "../../src/arguments.rs"]
mod arguments;
#[path = "../../src/english.rs"]
mod english;
#[path = "../../src/printable.rs"]
mod printable;
#[path = "../../src/wording.rs"]
mod wording;

#[path = "../../src/commands"]
mod commands {
    mod isis;
    mod signals;
}

#[allow(unsafe_code)]
#[path = "../../src/ffi"]
mod ffi {
    mod api;
    mod boundary;
    mod float_mode;
    mod handles;
    mod message;
    mod watching;
}
