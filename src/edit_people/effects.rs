//! Says what each person gains and loses by an edit.

use std::collections::BTreeSet;
use std::ops::Range;

use indexmap::IndexMap;
use jiff::Timestamp;

use super::Job;
use super::view::View;
use crate::resolve::Access;
use crate::text::{Phrase, day, moment, name, phrase};

/// People who gain or lose the same.
#[derive(Debug)]
pub struct Effect {
    pub is_gain: bool,
    pub people: Vec<String>,
    /// Such as `"Ops", team sre until 2027-01-31`.
    pub what: String,
}

/// A difference between two timelines.
pub(super) struct Difference<'v> {
    pub person: &'v str,
    pub access: &'v Access,
    pub before: Option<&'v Range<Timestamp>>,
    pub after: Option<&'v Range<Timestamp>>,
}

impl Difference<'_> {
    pub fn is_gain(&self) -> bool {
        self.after.is_some_and(|after| {
            self.before
                .is_none_or(|before| after.start < before.start || after.end > before.end)
        })
    }

    pub fn what(&self) -> Phrase {
        match self.access {
            Access::Account if self.is_gain() => "an account".into(),
            Access::Account => "the account".into(),
            Access::Member(kind, text) => kind.display_name(text),
            Access::Admin(team) => phrase!("admin of team {}", name(team)),
        }
    }
}

pub(super) fn differences<'v>(
    before: &'v View<'_>,
    after: &'v View<'_>,
) -> impl Iterator<Item = Difference<'v>> {
    let keys = BTreeSet::from_iter(before.timeline.keys().chain(after.timeline.keys()));
    let all = keys.into_iter().map(|key| Difference {
        person: &key.0,
        access: &key.1,
        before: before.timeline.get(key),
        after: after.timeline.get(key),
    });
    all.filter(|difference| difference.before != difference.after)
}

/// Returns an expiry as it is written: the last day if it is at midnight, or else the time.
pub(super) fn last_moment(end: Timestamp) -> Phrase {
    match Timestamp::from_second(end.as_second() - 1) {
        Ok(last) if end.as_second() % 86_400 == 0 => day(last),
        _ => moment(end),
    }
}

pub(super) fn effects(job: &Job<'_>, after: &View<'_>) -> Vec<Effect> {
    let mut by_person: IndexMap<(&str, bool, String), Vec<String>> = IndexMap::new();
    for difference in differences(job.before, after) {
        let is_gain = difference.is_gain();
        let end = difference
            .after
            .map(|period| period.end)
            .filter(|&end| end < Timestamp::MAX);
        let when = end.map(|end| {
            format!(
                " {} {}",
                if is_gain { "until" } else { "after" },
                last_moment(end)
            )
        });
        by_person
            .entry((difference.person, is_gain, when.unwrap_or_default()))
            .or_default()
            .push(difference.what().to_string());
    }
    let mut shared: IndexMap<(bool, String), Vec<String>> = IndexMap::new();
    for ((key, is_gain, when), what) in by_person {
        let label = job
            .subjects
            .iter()
            .find(|subject| subject.key == key)
            .map_or(key, |subject| &subject.label);
        shared
            .entry((is_gain, what.join(", ") + &when))
            .or_default()
            .push(label.to_owned());
    }
    shared
        .into_iter()
        .map(|((is_gain, what), people)| Effect {
            is_gain,
            people,
            what,
        })
        .collect()
}
