//! The commands, each a thin interface to the engine.

pub mod isis;
mod settings;
mod signals;
pub mod wxis;
