//! Accepts drift by editing the text of the files to match the live org. Pure.

mod expiries;
mod logs;
mod members;
mod permissions;
#[cfg(test)]
mod properties;
mod roles;
mod roles_and_teams;
mod round;
mod saml;
mod teams;
mod tidy;
mod users;

use std::collections::HashSet;

use indexmap::IndexSet;

use crate::checks::{Unmet, Wants, Watched};
use crate::config;
use crate::config::Sources;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::diff::Changes;
use crate::model::Kind;
use crate::operation::{ChangeKey, Heading, Verb, Wording};
use crate::pipeline;
use crate::resolve::{AccountIndex, DesiredState, Scope};
use crate::text::{name, phrase};
use expiries::Expiries;
use round::{Round, Tried};

pub use tidy::tidy;

/// The files after a pull.
pub struct Pulled {
    /// `None` if there was nothing to edit.
    pub sources: Option<Sources>,
    /// The differences that the files now agree with.
    pub accepted: Vec<String>,
    /// The differences that a person must decide about.
    pub undecided: Vec<Diagnostic>,
    /// Warnings about YAML comments that may now seem to describe another entry.
    pub warnings: Vec<Diagnostic>,
}

/// One difference between the files and the org.
struct Difference {
    /// Stays the same between rounds, even if entries are renamed or removed.
    key: ChangeKey,
    wording: Wording,
}

fn differences(changes: &Changes<'_>) -> Vec<Difference> {
    let desired = changes.desired;
    let mut operations = Vec::from_iter(&changes.operations);
    operations
        .sort_by_cached_key(|operation| (operation.wording.heading.clone(), operation.category()));
    let planned = operations.into_iter().map(|operation| Difference {
        key: operation.key.without_values(),
        wording: operation.wording.clone(),
    });
    planned
        .chain(
            crate::checks::watched(desired)
                .iter()
                .map(|watched| Difference::of_watched(watched, desired)),
        )
        .collect()
}

impl Difference {
    /// Represents a difference in a watched list as the change that would remove the difference.
    fn of_watched(watched: &Watched, desired: &DesiredState<'_>) -> Self {
        let (role_or_team, who) = (
            desired.role_or_team(watched.role_or_team),
            desired.principals.label(watched.principal),
        );
        let (verb, state) = if watched.is_extra {
            (Verb::Remove, "is in")
        } else {
            (Verb::Add, "is listed and is not in")
        };
        let key = ChangeKey {
            member: Some(desired.principals.address(watched.principal).to_owned()),
            ..ChangeKey::new(role_or_team.kind(), verb)
        };
        let heading = Heading {
            kind: role_or_team.kind(),
            name: role_or_team.name.to_owned(),
            resource: role_or_team.reference.into(),
        };
        let wording = Wording::new(
            heading,
            phrase!(
                "differ from {} about {}",
                role_or_team.display_name(),
                name(who)
            ),
        );
        Self {
            key: key
                .with_role_or_team(role_or_team.name, role_or_team.live.map(|live| live.id))
                .without_values(),
            wording: Wording {
                difference: Some(format!("{who} {state} the watched {}", role_or_team.name)),
                ..wording
            },
        }
    }
}

fn keys(differences: &[Difference]) -> HashSet<ChangeKey> {
    differences
        .iter()
        .map(|difference| difference.key.clone())
        .collect()
}

/// Parses, resolves and diffs `sources`, and passes the result to `then`.
fn with_edited<T>(
    sources: &Sources,
    account_index: &AccountIndex<'_>,
    scope: &Scope,
    then: impl FnOnce(&Changes<'_>, &Diagnostics) -> T,
) -> Result<T, Diagnostic> {
    let loaded = config::load(sources);
    let resolved = match loaded.diagnostics.has_errors() {
        true => Err(Box::new(loaded.diagnostics)),
        false => pipeline::with_changes(&loaded, account_index, scope, then),
    };
    resolved.map_err(|diagnostics| {
        let why = diagnostics
            .errors
            .first()
            .map(|error| error.message.to_string())
            .unwrap_or_default();
        Diagnostic::new(
            format!("the edited files would not plan ({why})"),
            "make this change by hand; `ddroles drift` shows it",
        )
    })
}

/// Makes every safe edit. An edit that would break the files, change another entry or lengthen access is left to a
/// person.
///
/// `changes` is the diff of the `original` files.
pub fn pull(original: &Sources, changes: &Changes<'_>) -> Result<Pulled, Diagnostic> {
    let desired = changes.desired;
    let (differences, watched) = (differences(changes), watched(desired));
    if differences.is_empty() && watched.is_empty() {
        return Ok(Pulled {
            sources: None,
            accepted: Vec::new(),
            undecided: still_in(desired),
            warnings: Vec::new(),
        });
    }
    let start = Start::new(original, desired, differences, watched).with_unfiltered_scope();
    if let Ok(pulled) = pull_except(&start, &HashSet::new()) {
        return Ok(pulled);
    }

    // At least one edit is not safe, so add the entries one at a time to find out which.
    let headings = start
        .differences
        .iter()
        .map(|difference| &difference.wording.heading)
        .map(|heading| (heading.kind, heading.name.clone()));
    let entries: IndexSet<(Kind, String)> = headings.chain(start.watched.iter().cloned()).collect();
    let mut left_out: HashSet<(Kind, String)> = entries.iter().cloned().collect();
    let (mut pulled, mut refused) = (pull_except(&start, &left_out)?, Vec::new());
    for entry in entries {
        left_out.remove(&entry);
        match pull_except(&start, &left_out) {
            Ok(further) => pulled = further,
            Err(diagnostic) => {
                refused.push(Diagnostic {
                    message: phrase!(
                        "{} is left as it is: {}",
                        entry.0.display_name(&entry.1),
                        diagnostic.message
                    ),
                    ..diagnostic
                });
                left_out.insert(entry);
            }
        }
    }
    pulled.undecided.extend(refused);
    Ok(pulled)
}

/// The files before any edit, and how they differ from the org.
struct Start<'a> {
    sources: &'a Sources,
    account_index: &'a AccountIndex<'a>,
    scope: Scope,
    differences: Vec<Difference>,
    watched: Vec<(Kind, String)>,
    /// The scope in which edits are checked. It ignores `--role`, unless the files only plan with that filter.
    checked_scope: Scope,
    /// The differences in `checked_scope` before any edit.
    known: HashSet<ChangeKey>,
    expiries: Expiries,
}

impl<'a> Start<'a> {
    fn new(
        sources: &'a Sources,
        desired: &DesiredState<'a>,
        differences: Vec<Difference>,
        watched: Vec<(Kind, String)>,
    ) -> Self {
        // Pull may rename or remove the only role that matches a `--role` pattern, and that must not be an error.
        let scope = Scope {
            may_select_nothing: true,
            ..desired.scope.clone()
        };
        Self {
            sources,
            account_index: desired.principals.account_index,
            checked_scope: scope.clone(),
            scope,
            known: keys(&differences),
            differences,
            watched,
            expiries: Expiries::of(desired),
        }
    }

    /// Widens `checked_scope` to all roles. Under `--role`, an edit to a group or a parent role can still affect roles
    /// that are not selected.
    fn with_unfiltered_scope(self) -> Self {
        let everything = Scope {
            roles: Vec::new(),
            ..self.scope.clone()
        };
        let unfiltered = (!self.scope.is_unfiltered()).then(|| {
            with_edited(
                self.sources,
                self.account_index,
                &everything,
                |changes: &Changes<'_>, _: &Diagnostics| {
                    let desired = changes.desired;
                    (keys(&differences(changes)), Expiries::of(desired))
                },
            )
        });
        match unfiltered {
            Some(Ok((known, expiries))) => Self {
                checked_scope: everything,
                known,
                expiries,
                ..self
            },
            Some(Err(_)) | None => self,
        }
    }

    /// Fails if the `edited` files cause a new difference or make any access last longer.
    fn check(&self, edited: &Sources) -> Result<(), Diagnostic> {
        with_edited(
            edited,
            self.account_index,
            &self.checked_scope,
            |changes: &Changes<'_>, _: &Diagnostics| {
                let desired = changes.desired;
                if let Some(diagnostic) = self.expiries.lengthened_by(desired) {
                    return Err(diagnostic);
                }
                let Some(new) = differences(changes)
                    .into_iter()
                    .find(|difference| !self.known.contains(&difference.key))
                else {
                    return Ok(());
                };
                Err(Diagnostic::new(
                    format!(
                        "accepting this drift would make the next apply {}",
                        new.wording.phrase
                    ),
                    "that builds on this entry, by `extends`, a group or an anchor: pull both in one run, or edit the files by hand",
                ))
            },
        )?
    }
}

/// Returns a diagnostic for each leaver, expired or excepted person who still has access. No edit can accept that.
fn still_in(desired: &DesiredState<'_>) -> Vec<Diagnostic> {
    crate::checks::unmet(desired)
        .iter()
        .filter(|unmet| unmet.wants == Wants::Out)
        .map(Unmet::diagnostic)
        .collect()
}

/// Edits every entry that is not in `left_out`. Works in rounds and diffs again after each round, because an edit to
/// one role can change its child roles.
fn pull_except(
    start: &Start<'_>,
    left_out: &HashSet<(Kind, String)>,
) -> Result<Pulled, Diagnostic> {
    let (account_index, scope, mut sources) =
        (start.account_index, &start.scope, start.sources.clone());
    let (mut tried, mut displaced) = (Tried::new(), Vec::new());
    let mut undecided = loop {
        let edit = |changes: &Changes<'_>, _: &Diagnostics| {
            let mut round = Round::new(changes, &sources, &mut tried, left_out);
            if !users::edit(&mut round) {
                roles::edit(&mut round);
                teams::edit(&mut round);
            }
            round.finish()
        };
        match with_edited(&sources, account_index, scope, edit)? {
            (Some(edited), _) => {
                sources = edited.sources;
                displaced.extend(edited.displaced_comments);
            }
            (None, undecided) => break undecided,
        }
    };
    start.check(&sources)?;

    let what_is_left = |changes: &Changes<'_>, _: &Diagnostics| {
        let desired = changes.desired;
        (
            keys(&differences(changes)),
            watched(desired),
            still_in(desired),
        )
    };
    let (remaining, still_watched, still_in) =
        with_edited(&sources, account_index, scope, what_is_left)?;
    undecided.extend(still_in);
    // The exit code depends on `undecided`, so report remaining differences even if no edit explained them.
    if undecided.is_empty() && left_out.is_empty() {
        let left = start
            .differences
            .iter()
            .filter(|difference| remaining.contains(&difference.key));
        let unsettled = left.filter_map(|difference| difference.wording.difference.clone());
        undecided.extend(unsettled.map(|difference| {
            Diagnostic::new(difference, "no edit can accept this: run `ddroles apply`")
        }));
    }
    let settled = start
        .differences
        .iter()
        .filter(|difference| !remaining.contains(&difference.key));
    let mut accepted: Vec<String> = settled
        .filter_map(|difference| difference.wording.difference.clone())
        .collect();
    let listed = start
        .watched
        .iter()
        .filter(|unlisted| !still_watched.contains(unlisted));
    accepted
        .extend(listed.map(|(_, name)| format!("{name} exists in Datadog but no file lists it")));
    displaced.dedup();
    let warnings = displaced_comments(&sources, &displaced);
    Ok(Pulled {
        sources: Some(sources),
        accepted,
        undecided,
        warnings,
    })
}

/// Returns the unlisted roles, teams and users that `watch` reports as drift.
fn watched(desired: &DesiredState<'_>) -> Vec<(Kind, String)> {
    let watched = crate::checks::unlisted(desired)
        .into_iter()
        .filter(|unlisted| unlisted.is_watched);
    watched
        .map(|unlisted| (unlisted.kind, unlisted.name))
        .collect()
}

fn displaced_comments(sources: &Sources, displaced: &[(usize, String)]) -> Vec<Diagnostic> {
    displaced
        .iter()
        .map(|(file, comment)| displaced_comment(sources, *file, comment))
        .collect()
}

fn displaced_comment(sources: &Sources, file: usize, comment: &str) -> Diagnostic {
    let text = &sources.files[file].text;
    let ends_line = |start: &usize| {
        text[start + comment.len()..]
            .chars()
            .next()
            .is_none_or(|next| matches!(next, '\r' | '\n'))
    };
    let start = text
        .match_indices(comment)
        .map(|(start, _)| start)
        .find(ends_line);
    let message =
        "this comment stood by an entry that is gone, and may now seem to describe another";
    Diagnostic {
        at: start.map(|start| Span::new(file, start..start + comment.len())),
        ..Diagnostic::coded(Code::CommentMoved, message, "delete it or move it")
    }
}

#[cfg(test)]
mod tests {
    use crate::model::LiveOrg;
    use crate::resolve::AccountIndex;
    use crate::testing::{org, scope, sources};

    fn pulled(text: &str) -> String {
        let org = LiveOrg::new(org());
        let (sources, account_index) = (sources(text), AccountIndex::new(&org));
        super::with_edited(&sources, &account_index, &scope(), |changes, _| {
            super::pull(&sources, changes)
        })
        .unwrap()
        .unwrap()
        .sources
        .unwrap()
        .files
        .remove(0)
        .text
    }

    #[test]
    fn only_the_entries_that_differ_are_touched() {
        assert_eq!(
            pulled(
                "roles:\n  - name: Ops # ours\n    members: ['ana@example.com', cy@example.com]\n"
            ),
            "roles:\n  - name: Ops # ours\n    members: ['ana@example.com', 'bo@example.com']\n"
        );
    }
}
