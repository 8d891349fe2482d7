//! Random sequences of calls on two handles give what a simple model in memory says they should.
//!
//! The sequences are the same in every run. For others, set `MODEL_SEED` to a number; for more, set
//! `MODEL_CASES` to the number for each layout. A sequence that fails is shortened, and then printed.

mod catalogue;
mod comparison;
mod folder;
mod generator;
mod handles;
mod jobs;
mod long_reads;
mod runner;
mod state;
mod steps;

use proptest::test_runner::{Config, RngSeed, TestRunner};

use runner::Runner;

const CASES: u32 = 14;

fn number_from<T: std::str::FromStr>(variable: &str) -> Option<T> {
    let text = std::env::var(variable).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{variable} must be a number")))
}

fn follows_the_model(layout: &'static str) {
    let seed: u64 = number_from("MODEL_SEED").unwrap_or(0);
    // Each layout gets sequences of its own.
    let mixed = layout.bytes().fold(seed, |seed, byte| seed.wrapping_mul(31) ^ u64::from(byte));
    let config = Config {
        cases: number_from("MODEL_CASES").unwrap_or(CASES),
        rng_seed: RngSeed::Fixed(mixed),
        max_shrink_iters: 300,
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&generator::case(), |(setup, steps)| {
        let mut runner = Runner::new(layout, setup);
        steps.iter().for_each(|step| runner.step(step));
        runner.finish();
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("with MODEL_SEED={seed}: {failure}");
    }
}

#[test]
fn isis1660_follows_the_model() {
    follows_the_model("isis1660");
}

#[test]
fn win1030_follows_the_model() {
    follows_the_model("win1030");
}

#[test]
fn bigisis_follows_the_model() {
    follows_the_model("bigisis");
}

#[test]
fn lind_follows_the_model() {
    follows_the_model("lind");
}

#[test]
fn ffig4_follows_the_model() {
    follows_the_model("ffig4");
}
