//! Seeded property tests. They see only the binary's output and its HTTP calls.

mod cases;
mod files;

mod observed;
mod order;
mod planning;
mod whole;

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Runs the same cases every time, and gives their number. `DDROLES_CASES` multiplies it for a longer search.
fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) -> u32 {
    let factor: u32 = std::env::var("DDROLES_CASES").map_or(1, |factor| factor.parse().unwrap());
    let config = Config {
        cases: cases * factor,
        failure_persistence: None,
        max_shrink_iters: 20,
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
