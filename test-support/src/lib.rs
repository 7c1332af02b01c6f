//! What the unit tests and the tests of the binary share.
//!
//! It is a crate of its own so that the checkers in it cannot call the code that they check.

pub mod dice;
pub mod edits;
pub mod language;
pub mod oracle;
pub mod org;
pub mod rules;
pub mod simulate;

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// One day before, and one after, the later of the generator's two expiry dates.
pub const DATES: [&str; 2] = ["2026-01-01", "2100-01-01"];

/// Runs `test` on the same cases every time, and returns their number. A failing case is shrunk before it is shown.
///
/// `DDROLES_CASES` multiplies the number for a longer search.
pub fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) -> u32 {
    let factor: u32 = std::env::var("DDROLES_CASES").map_or(1, |factor| factor.parse().unwrap());
    let config = Config {
        cases: cases * factor,
        failure_persistence: None,
        max_shrink_iters: 100_000,
        max_shrink_time: 60_000,
        ..Config::default()
    };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&strategy, |value| {
        test(value);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    cases * factor
}

/// As [`for_all`], for a test that returns `None` if the property does not apply to a case. It must apply to one in ten.
pub fn for_all_relevant<S: Strategy>(
    cases: u32,
    strategy: S,
    test: impl Fn(S::Value) -> Option<()>,
) {
    let relevant = Cell::new(0);
    for_all(cases, strategy, |value| {
        relevant.set(relevant.get() + u32::from(test(value).is_some()))
    });
    assert!(
        relevant.get() * 10 >= cases,
        "the property applied to only {} cases",
        relevant.get()
    );
}
