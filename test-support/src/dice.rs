//! Lets a generator be written as plain code that rolls dice, and still shrink.
//!
//! Every roll is recorded. Shrinking replays the generator with rolls replaced or dropped, so each smaller case is valid.

use std::fmt::Debug;

use proptest::prelude::*;
use proptest::strategy::{NewTree, ValueTree};
use proptest::test_runner::{TestRng, TestRunner};
use serde_json::Value;

/// The roll for which every [`Dice::chance`] is false.
const SIMPLEST: u32 = 99;

/// A source of random choices.
pub struct Dice {
    rolls: Vec<u32>,
    used: usize,
    /// `None` in a replay.
    rng: Option<TestRng>,
}

impl Dice {
    fn roll(&mut self) -> u32 {
        if self.used == self.rolls.len() {
            self.rolls
                .push(self.rng.as_mut().map_or(SIMPLEST, |rng| rng.next_u32()));
        }
        self.used += 1;
        self.rolls[self.used - 1]
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.roll() as usize % limit
    }

    pub fn chance(&mut self, percent: u32) -> bool {
        self.roll() % 100 < percent
    }

    pub fn one<'a>(&mut self, of: &[&'a str]) -> &'a str {
        of[self.roll() as usize % of.len()]
    }

    pub fn some<'a>(&mut self, of: &[&'a str], percent: u32) -> Vec<&'a str> {
        of.iter()
            .copied()
            .filter(|_| self.chance(percent))
            .collect()
    }

    /// Gives `map` the key, so many times in a hundred.
    pub fn maybe(
        &mut self,
        percent: u32,
        map: &mut Value,
        key: &str,
        value: impl FnOnce(&mut Self) -> Value,
    ) -> bool {
        let is_given = self.chance(percent);
        if is_given {
            map[key] = value(self);
        }
        is_given
    }
}

/// A strategy for the values that `generate` makes. A value is smaller if its `Debug` text is shorter.
pub fn generated<T: Clone + Debug>(generate: fn(&mut Dice) -> T) -> impl Strategy<Value = T> {
    Generated(generate)
}

#[derive(Debug)]
struct Generated<T>(fn(&mut Dice) -> T);

impl<T: Clone + Debug> Strategy for Generated<T> {
    type Tree = Shrinker<T>;
    type Value = T;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let dice = Dice {
            rolls: Vec::new(),
            used: 0,
            rng: Some(runner.new_rng()),
        };
        Ok(Shrinker {
            generate: self.0,
            smallest_failing: Attempt::new(self.0, dice),
            candidate: None,
            edits: Vec::new(),
            has_shrunk: true,
        })
    }
}

/// A value, and the rolls that gave it.
struct Attempt<T> {
    rolls: Vec<u32>,
    value: T,
}

impl<T: Debug> Attempt<T> {
    fn new(generate: fn(&mut Dice) -> T, mut dice: Dice) -> Self {
        let value = generate(&mut dice);
        dice.rolls.truncate(dice.used);
        Self {
            rolls: dice.rolls,
            value,
        }
    }

    fn size(&self) -> usize {
        format!("{:?}", self.value).len()
    }
}

/// Replaces `removed` rolls from `start` on with `inserted` simplest ones.
struct Edit {
    start: usize,
    removed: usize,
    inserted: usize,
}

struct Shrinker<T> {
    generate: fn(&mut Dice) -> T,
    smallest_failing: Attempt<T>,
    /// The smaller value that is being tested.
    candidate: Option<Attempt<T>>,
    /// What is left to try in this pass, the next one last.
    edits: Vec<Edit>,
    /// Another pass is worth making only if this one found something.
    has_shrunk: bool,
}

/// One pass: large blocks first, then single rolls. A choice that turns false no longer uses the rolls after it.
fn edits(rolls: usize) -> Vec<Edit> {
    let singles = (0..rolls).flat_map(|start| {
        (1..=8)
            .chain([12, 16, 24, 32])
            .rev()
            .map(move |removed| Edit {
                start,
                removed,
                inserted: 1,
            })
    });
    let blocks = [4, 16, 64, 256].into_iter().flat_map(|length| {
        (0..rolls).step_by(length).map(move |start| Edit {
            start,
            removed: length,
            inserted: length,
        })
    });
    singles.chain(blocks).collect()
}

impl<T: Clone + Debug> Shrinker<T> {
    fn next_candidate(&mut self) -> Option<Attempt<T>> {
        let (best, size) = (&self.smallest_failing, self.smallest_failing.size());
        loop {
            if self.edits.is_empty() && std::mem::take(&mut self.has_shrunk) {
                self.edits = edits(best.rolls.len());
            }
            let edit = self.edits.pop()?;
            if best
                .rolls
                .get(edit.start)
                .is_none_or(|&roll| roll == SIMPLEST && edit.inserted == 1)
            {
                continue;
            }
            let mut rolls = best.rolls.clone();
            let end = rolls.len().min(edit.start + edit.removed);
            rolls.splice(edit.start..end, vec![SIMPLEST; edit.inserted]);
            let attempt = Attempt::new(
                self.generate,
                Dice {
                    rolls,
                    used: 0,
                    rng: None,
                },
            );
            if attempt.size() < size {
                return Some(attempt);
            }
        }
    }
}

impl<T: Clone + Debug> ValueTree for Shrinker<T> {
    type Value = T;

    fn current(&self) -> T {
        self.candidate
            .as_ref()
            .unwrap_or(&self.smallest_failing)
            .value
            .clone()
    }

    /// Proptest calls this when the current value has failed.
    fn simplify(&mut self) -> bool {
        if let Some(failing) = self.candidate.take() {
            (self.smallest_failing, self.has_shrunk) = (failing, true);
        }
        self.candidate = self.next_candidate();
        self.candidate.is_some()
    }

    /// Proptest calls this when the current value has passed.
    fn complicate(&mut self) -> bool {
        let had_candidate = self.candidate.is_some();
        self.candidate = self.next_candidate();
        had_candidate
    }
}
