//! The commands as their users run them, in what could not be recorded from the originals.

#![cfg(all(unix, feature = "commands"))]

mod architecture;
mod automatic_check;
mod docs;
mod isis;
mod releases;
mod stopping;
#[path = "../support/mod.rs"]
mod support;
mod terminal;
mod wxis;
