//! Opens, formats, searches and updates CDS/ISIS databases.

// A few jobs are offered only by the `isis` command.
#![cfg_attr(not(feature = "commands"), allow(dead_code, unused_imports))]

mod compat;
mod database;
mod error;
mod exchange;
mod ffi;
mod fst;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod inverted;
mod limits;
mod master;
mod parallel;
mod pft;
mod progress;
mod record;
mod script;
mod search;
mod store;
mod text;

#[cfg(feature = "commands")]
mod commands;

#[cfg(feature = "commands")]
#[doc(hidden)]
pub use commands::isis::cli_main;
#[cfg(feature = "commands")]
#[doc(hidden)]
pub use commands::wxis::wxis_main;
pub use error::{Error, ErrorKind, Result};
#[cfg(fuzzing)]
pub use fuzzing::fuzz;
