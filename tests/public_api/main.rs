//! What a Rust program that depends on the crate can count on.

mod harmless;
mod jobs;
mod long_calls;
mod panic_hook;
mod transactions;

use std::path::PathBuf;

use tempfile::TempDir;

/// A scratch folder with the sample catalogue, and the name of `books` in it.
fn sample() -> (TempDir, PathBuf) {
    include!("../support/sample_copy.rs")
}
