//! Compares what each edit since the base asks for with the org as the plan leaves it.
//!
//! Held changes count as made here, because the report lists them separately.

mod accounts;
mod members;
mod permissions;
#[cfg(test)]
mod properties;
mod routes;

use std::collections::HashSet;

use crate::checks::{Obstacle, Unmet, Wants, obstacle, unmet};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::Kind;
use crate::renames::meant_by_deletion;
use crate::resolve::DesiredState;
use crate::text::{Phrase, code, fold, name, phrase};

/// What an edit fails to do.
#[derive(Default)]
pub struct EditReview {
    pub ineffective: Vec<IneffectiveEdit>,
    /// The people who stay in although the edit deleted their watched or temporary line.
    pub still_in: Vec<Unmet>,
    /// The unmet lines that would fail the apply, and that the base does not have. Includes `still_in`.
    pub new_failures: Vec<Unmet>,
}

/// What an ineffective edit is about.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum EditSubject {
    Member(String),
    Permission(String),
    /// The role or team itself.
    Entry,
}

/// An edit after which a person or a role is not as the edit asks.
#[derive(Debug, Clone)]
pub struct IneffectiveEdit {
    pub subject: EditSubject,
    /// `None` if the edit is about an account.
    pub role_or_team: Option<(Kind, String)>,
    pub wants: Wants,
    /// What happens instead. The role, team or account follows these words.
    pub result: &'static str,
    pub obstacle: Obstacle,
    /// The line that wins over the edit.
    pub winner: Option<Span>,
}

/// Why an edit has no effect, what would work, and the line that wins.
type Cause = (Obstacle, Option<Span>);

fn cause(why: impl Into<Phrase>, advice: impl Into<Phrase>, winner: Option<Span>) -> Cause {
    (obstacle(Code::IneffectiveEdit, why, advice), winner)
}

impl EditSubject {
    pub fn name(&self) -> Phrase {
        match self {
            Self::Member(text) | Self::Permission(text) => name(text),
            Self::Entry => code("delete: true"),
        }
    }
}

impl IneffectiveEdit {
    /// Returns the role or team for messages, or "the org" if the edit is about an account.
    pub fn target(&self) -> Phrase {
        self.role_or_team
            .as_ref()
            .map_or("the org".into(), |(kind, name)| kind.display_name(name))
    }

    pub fn note(&self) -> Diagnostic {
        let message = phrase!(
            "{}: {} {}, since {}",
            self.subject.name(),
            self.result,
            self.target(),
            &self.obstacle.why
        );
        Diagnostic {
            also: self.winner.map(|at| (at, "see")),
            ..Diagnostic::coded(Code::IneffectiveEdit, message, &self.obstacle.advice)
        }
    }
}

impl EditReview {
    pub fn new(base: &DesiredState<'_>, desired: &DesiredState<'_>) -> Self {
        let mut review = Self::default();
        if !desired.scope.only_expired {
            let groups = routes::ChangedGroups::new(base, desired);
            let effective = members::review(base, desired, &groups, &mut review);
            review
                .ineffective
                .extend(accounts::review(base, desired, &groups, &effective));
            review
                .ineffective
                .extend(permissions::review(base, desired));
            review.ineffective.extend(deletions(base, desired));
        }
        let unmet = unmet(desired);
        review.drop_repetitions(&unmet);
        review.new_failures = [review.still_in.clone(), new_failures(unmet, base)].concat();
        review
    }

    /// Returns the review for a base that cannot be read. Nothing then shows that an unknown name is an old one.
    pub fn without_base(desired: &DesiredState<'_>) -> Self {
        Self {
            new_failures: unmet(desired)
                .into_iter()
                .filter(Unmet::is_unknown_name)
                .collect(),
            ..Self::default()
        }
    }

    /// Drops the ineffective edits that the report already shows as unmet, or more than once.
    fn drop_repetitions(&mut self, unmet: &[Unmet]) {
        let said = unmet.iter().chain(&self.still_in).map(|unmet| {
            (
                EditSubject::Member(unmet.member.clone()),
                unmet.role_or_team.clone(),
                unmet.wants,
            )
        });
        let mut said: HashSet<_> = said.collect();
        self.ineffective.retain(|edit| {
            said.insert((edit.subject.clone(), edit.role_or_team.clone(), edit.wants))
        });
    }
}

/// Returns the lines of `current` that would fail the apply, without those that the base has too.
fn new_failures(mut current: Vec<Unmet>, base: &DesiredState<'_>) -> Vec<Unmet> {
    current.retain(Unmet::fails_apply);
    if current.is_empty() {
        return current;
    }
    let key = |unmet: &Unmet| {
        // An unknown name is old if the base has it on anyone, so that copying a colleague's entry fails nothing new.
        let member = (!unmet.is_unknown_name()).then(|| fold(&unmet.member).into_owned());
        (
            member,
            unmet
                .live_id
                .clone()
                .ok_or_else(|| unmet.role_or_team.clone()),
            unmet.obstacle.code == Code::UnknownInRule,
        )
    };
    let old: HashSet<_> = unmet(base)
        .iter()
        .filter(|unmet| unmet.fails_apply())
        .map(key)
        .collect();
    current.retain(|unmet| !old.contains(&key(unmet)));
    current
}

/// Finds the entries that gain `delete: true` and delete nothing.
fn deletions(base: &DesiredState<'_>, desired: &DesiredState<'_>) -> Vec<IneffectiveEdit> {
    let missing = desired.already_deleted.iter().map(|&entry| {
        let advice = meant_by_deletion(entry, desired)
            .map_or("correct the name, or delete the entry".into(), |meant| {
                phrase!("write {} if that is the one to delete", code(meant.name))
            });
        (
            entry,
            cause(
                phrase!("Datadog has no such {}", entry.kind.noun()),
                advice,
                Some(entry.name.at),
            ),
        )
    });
    let kept = desired
        .roles_and_teams()
        .filter(|list| list.management.is_selected && !list.management.is_deleted())
        .filter_map(|list| {
            let entry = list.management.entry().filter(|entry| entry.delete)?;
            Some(match list.management.is_ignored {
                true => (
                    entry,
                    cause(
                        phrase!("`ignore.{}` covers it", entry.kind.section()),
                        "stop ignoring it",
                        Some(entry.name.at),
                    ),
                ),
                false => (
                    entry,
                    cause(
                        "an outside source owns it",
                        "delete it there",
                        Some(entry.name.at),
                    ),
                ),
            })
        });
    let old: HashSet<_> = base
        .config
        .role_and_team_entries()
        .into_iter()
        .filter(|entry| entry.delete)
        .map(|entry| (entry.kind, &entry.name.value))
        .collect();
    let new = missing
        .chain(kept)
        .filter(|(entry, _)| !old.contains(&(entry.kind, &entry.name.value)));
    new.map(|(entry, (obstacle, winner))| IneffectiveEdit {
        subject: EditSubject::Entry,
        role_or_team: Some((entry.kind, entry.name.value.clone())),
        wants: Wants::Out,
        result: "does not delete",
        obstacle,
        winner,
    })
    .collect()
}
