//! Reads the files that libhdf5 made in `conformance/fixtures`.

mod cache;
mod damage;
mod diff;
mod digests;
mod elements;
mod errors;
mod layers;
mod links;
mod many_chunks;
mod more_elements;
mod points;
mod slices;

use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Tries the same cases in every run.
fn runner(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })
}
