//! Seeded property tests of the pure pipeline. They run in process, so that there can be thousands of cases.
//!
//! `src/testing.rs` compiles them into the binary's own tests.

#[path = "../cli/support/language.rs"]
#[allow(dead_code, reason = "the tests of the binary use the rest")]
mod language;
#[path = "../cli/support/org.rs"]
#[allow(dead_code, reason = "the tests of the binary use the rest")]
mod org;

mod compact;
mod edits;
mod holds;
mod oracle;
mod product;
mod simulate;
mod verdicts;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// Before and after the later of the generator's two end dates.
const DATES: [&str; 2] = ["2026-01-01", "2100-01-01"];

/// Runs `test` on the same cases every time. `DDROLES_CASES` multiplies their number for a longer search.
///
/// `test` says whether the case put the property to the test, and at least one in ten must.
fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value) -> Option<()>) {
    let factor: u32 = std::env::var("DDROLES_CASES").map_or(1, |factor| factor.parse().unwrap());
    let rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let mut runner = TestRunner::new_with_rng(Config::default(), rng);
    let values = (0..cases * factor).map(|_| strategy.new_tree(&mut runner).unwrap().current());
    let telling = values.filter_map(test).count();
    assert!(
        telling * 10 >= cases as usize,
        "only {telling} cases told anything"
    );
}
