//! What a Rust program that depends on the crate can count on.

mod catalogue;
mod damage;
mod harmless;
mod jobs;
mod long_calls;
mod model;
mod moments;
mod own_writes;
mod panic_hook;
mod record_locks;
mod recorded_encoding;
mod transactions;
mod two_handles;

use std::path::PathBuf;

use tempfile::TempDir;

/// A scratch folder with the sample catalogue, and the name of `books` in it.
fn sample() -> (TempDir, PathBuf) {
    include!("../support/sample_copy.rs")
}
