//! Runs the `wxis` command: on cases recorded from the original, and on what is ours alone.

mod recorded;
mod saved;
mod settings;
mod site;
mod trouble;
