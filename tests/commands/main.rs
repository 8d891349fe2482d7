//! The `isis` command as its users run it, and the examples in the documentation.

#![cfg(all(unix, feature = "commands"))]

mod convert;
mod docs;
mod exchange;
mod inspect;
mod messages;
mod recorded;
mod saved;
mod scratch;
