//! The `isis` command as its users run it, and the examples in the documentation.

#![cfg(all(unix, feature = "commands"))]

mod docs;
mod scratch;
