//! The fuzzer, for the target that `FUZZ_TARGET` names. It is an example and not a binary, since
//! `cargo install --git` refuses a repository in which two packages have binaries.

#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<String> =
    LazyLock::new(|| std::env::var("FUZZ_TARGET").expect("FUZZ_TARGET names a target"));

libfuzzer_sys::fuzz_target!(|input: &[u8]| isis::fuzz(&TARGET, input));
