//! Accepts drift: works out the files' text that matches the live org. Pure.

mod ends;
mod logs;
mod members;
mod permissions;
mod places;
mod roles;
mod round;
mod saml;
mod teams;
mod tidy;
mod users;

use std::collections::HashSet;

use indexmap::IndexSet;

use crate::config;
use crate::config::Sources;
use crate::diff;
use crate::model::Kind;
use crate::operation::{ChangeKey, Heading, Line, Unmet, Verb, Wants, Watched};
use crate::problem::{Code, Problem, Span};
use crate::resolve::{People, Scope, Wanted};
use crate::text::{name, phrase};
use ends::Ends;
use round::{Round, Tried};

pub use tidy::tidy;

/// The files after a pull.
pub struct Pulled {
    /// `None` if there was nothing to edit.
    pub sources: Option<Sources>,
    /// The differences that the files now agree with.
    pub accepted: Vec<String>,
    /// The differences that a person must settle.
    pub undecided: Vec<Problem>,
    /// The comments that may now seem to describe something else.
    pub warnings: Vec<Problem>,
}

/// One difference between the files and the org.
struct Discrepancy {
    /// The same from round to round, whatever is renamed or dropped in between.
    key: ChangeKey,
    line: Line,
}

fn differences(wanted: &Wanted<'_>) -> Vec<Discrepancy> {
    let mut operations = diff::operations(wanted);
    operations.sort_by_cached_key(|operation| (operation.line.heading.clone(), operation.sort()));
    let planned = operations.into_iter().map(|operation| Discrepancy {
        key: operation.key.without_values(),
        line: operation.line,
    });
    planned
        .chain(
            diff::watched(wanted)
                .iter()
                .map(|watched| Discrepancy::of_watched(watched, wanted)),
        )
        .collect()
}

impl Discrepancy {
    /// A difference in a watched list, as the change that would end it.
    fn of_watched(watched: &Watched, wanted: &Wanted<'_>) -> Self {
        let (place, who) = (
            wanted.place(watched.place),
            wanted.holders.label(watched.holder),
        );
        let (verb, state) = if watched.is_extra {
            (Verb::Remove, "is in")
        } else {
            (Verb::Add, "is listed and is not in")
        };
        let key = ChangeKey {
            member: Some(wanted.holders.address(watched.holder).to_owned()),
            ..ChangeKey::new(place.kind(), verb)
        };
        let heading = Heading {
            kind: place.kind(),
            name: place.name.to_owned(),
            thing: place.place.into(),
        };
        let line = Line::new(
            heading,
            phrase!("differ from {} about {}", place.mention(), name(who)),
        );
        Self {
            key: key
                .to_place(place.name, place.live.map(|live| live.id))
                .without_values(),
            line: Line {
                difference: Some(format!("{who} {state} the watched {}", place.name)),
                ..line
            },
        }
    }
}

fn keys(differences: &[Discrepancy]) -> HashSet<ChangeKey> {
    differences
        .iter()
        .map(|difference| difference.key.clone())
        .collect()
}

/// Resolves the files, and hands the result to `then`.
fn with_wanted<T>(
    sources: &Sources,
    people: &People<'_>,
    scope: &Scope,
    then: impl FnOnce(&Wanted<'_>) -> T,
) -> Result<T, Problem> {
    let loaded = config::load(sources);
    let resolved = match loaded.problems.has_errors() {
        true => Err(loaded.problems),
        false => diff::checked(&loaded.description, people, scope, loaded.problems),
    };
    resolved.map(|wanted| then(&wanted)).map_err(|problems| {
        let why = problems
            .errors
            .first()
            .map(|error| error.message.to_string())
            .unwrap_or_default();
        Problem::new(
            format!("the edited files would not plan ({why})"),
            "make this change by hand; `ddroles drift` shows it",
        )
    })
}

/// Makes every edit that is safe. One that would break the files, change another entry or lengthen access is left to a person.
///
/// `wanted` is what the `original` files resolve to.
pub fn pull(original: &Sources, wanted: &Wanted<'_>) -> Result<Pulled, Problem> {
    let (differences, watched) = (differences(wanted), watched(wanted));
    if differences.is_empty() && watched.is_empty() {
        return Ok(Pulled {
            sources: None,
            accepted: Vec::new(),
            undecided: still_in(wanted),
            warnings: Vec::new(),
        });
    }
    let start = Start::new(original, wanted, differences, watched).with_whole_org();
    if let Ok(pulled) = pull_except(&start, &HashSet::new()) {
        return Ok(pulled);
    }

    // Some edit is not safe, so each entry is tried by itself.
    let headings = start
        .differences
        .iter()
        .map(|difference| &difference.line.heading)
        .map(|heading| (heading.kind, heading.name.clone()));
    let entries: IndexSet<(Kind, String)> = headings.chain(start.watched.iter().cloned()).collect();
    let mut left_out: HashSet<(Kind, String)> = entries.iter().cloned().collect();
    let (mut pulled, mut refused) = (pull_except(&start, &left_out)?, Vec::new());
    for entry in entries {
        left_out.remove(&entry);
        match pull_except(&start, &left_out) {
            Ok(further) => pulled = further,
            Err(problem) => {
                refused.push(Problem {
                    message: phrase!(
                        "{} is left as it is: {}",
                        entry.0.mention(&entry.1),
                        problem.message
                    ),
                    ..problem
                });
                left_out.insert(entry);
            }
        }
    }
    pulled.undecided.extend(refused);
    Ok(pulled)
}

/// The files before any edit, and what differs under them.
struct Start<'a> {
    sources: &'a Sources,
    people: &'a People<'a>,
    scope: Scope,
    differences: Vec<Discrepancy>,
    watched: Vec<(Kind, String)>,
    /// The scope in which edits are checked: without `--role`, if the files plan that way.
    checked_scope: Scope,
    /// What differs in that scope.
    known: HashSet<ChangeKey>,
    ends: Ends,
}

impl<'a> Start<'a> {
    fn new(
        sources: &'a Sources,
        wanted: &Wanted<'a>,
        differences: Vec<Discrepancy>,
        watched: Vec<(Kind, String)>,
    ) -> Self {
        // A role that pull renames or drops may take the only match for a --role pattern with it.
        let scope = Scope {
            may_select_nothing: true,
            ..wanted.scope.clone()
        };
        Self {
            sources,
            people: wanted.holders.people,
            checked_scope: scope.clone(),
            scope,
            known: keys(&differences),
            differences,
            watched,
            ends: Ends::of(wanted),
        }
    }

    /// Under `--role`, an edit to a group or a parent can still reach what is not selected.
    fn with_whole_org(self) -> Self {
        let everything = Scope {
            roles: Vec::new(),
            ..self.scope.clone()
        };
        let whole = (!self.scope.is_whole_org()).then(|| {
            with_wanted(self.sources, self.people, &everything, |wanted| {
                (keys(&differences(wanted)), Ends::of(wanted))
            })
        });
        match whole {
            Some(Ok((known, ends))) => Self {
                checked_scope: everything,
                known,
                ends,
                ..self
            },
            Some(Err(_)) | None => self,
        }
    }

    /// Nothing may differ that did not before, and nothing may last longer.
    fn check(&self, edited: &Sources) -> Result<(), Problem> {
        with_wanted(edited, self.people, &self.checked_scope, |wanted| {
            if let Some(problem) = self.ends.lengthened_by(wanted) {
                return Err(problem);
            }
            let Some(new) = differences(wanted)
                .into_iter()
                .find(|difference| !self.known.contains(&difference.key))
            else {
                return Ok(());
            };
            Err(Problem::new(
                format!(
                    "accepting this drift would make the next apply {}",
                    new.line.phrase
                ),
                "that builds on this entry, by `extends`, a group or an anchor: pull both in one run, or edit the files by hand",
            ))
        })?
    }
}

/// No edit can accept that someone who is marked as out is still in.
fn still_in(wanted: &Wanted<'_>) -> Vec<Problem> {
    diff::unmet(wanted)
        .iter()
        .filter(|unmet| unmet.wants == Wants::Out)
        .map(Unmet::problem)
        .collect()
}

/// Edits in rounds and plans again after each, since an edit to one role can change those that extend it.
fn pull_except(start: &Start<'_>, left_out: &HashSet<(Kind, String)>) -> Result<Pulled, Problem> {
    let (people, scope, mut sources) = (start.people, &start.scope, start.sources.clone());
    let (mut tried, mut displaced) = (Tried::new(), Vec::new());
    let mut undecided = loop {
        let edit = |wanted: &Wanted<'_>| {
            let mut round = Round::new(wanted, &sources, &mut tried, left_out);
            if !users::edit(&mut round) {
                roles::edit(&mut round);
                teams::edit(&mut round);
            }
            round.finish()
        };
        match with_wanted(&sources, people, scope, edit)? {
            (Some(edited), _) => {
                sources = edited.sources;
                displaced.extend(edited.displaced_comments);
            }
            (None, undecided) => break undecided,
        }
    };
    start.check(&sources)?;

    let what_is_left = |wanted: &Wanted<'_>| {
        (
            keys(&differences(wanted)),
            watched(wanted),
            still_in(wanted),
        )
    };
    let (remaining, still_watched, still_in) = with_wanted(&sources, people, scope, what_is_left)?;
    undecided.extend(still_in);
    // The exit code rests on what still differs, whether or not an edit has said why.
    if undecided.is_empty() && left_out.is_empty() {
        let left = start
            .differences
            .iter()
            .filter(|difference| remaining.contains(&difference.key));
        let unsettled = left.filter_map(|difference| difference.line.difference.clone());
        undecided.extend(unsettled.map(|difference| {
            Problem::new(difference, "no edit can accept this: run `ddroles apply`")
        }));
    }
    let settled = start
        .differences
        .iter()
        .filter(|difference| !remaining.contains(&difference.key));
    let mut accepted: Vec<String> = settled
        .filter_map(|difference| difference.line.difference.clone())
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

/// What `watch` counts as drift.
fn watched(wanted: &Wanted<'_>) -> Vec<(Kind, String)> {
    let watched = diff::unlisted(wanted)
        .into_iter()
        .filter(|unlisted| unlisted.is_watched);
    watched
        .map(|unlisted| (unlisted.kind, unlisted.name))
        .collect()
}

fn displaced_comments(sources: &Sources, displaced: &[(usize, String)]) -> Vec<Problem> {
    displaced
        .iter()
        .map(|(file, comment)| displaced_comment(sources, *file, comment))
        .collect()
}

fn displaced_comment(sources: &Sources, file: usize, comment: &str) -> Problem {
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
    Problem {
        at: start.map(|start| Span::new(file, start..start + comment.len())),
        ..Problem::coded(Code::CommentMoved, message, "delete it or move it")
    }
}

#[cfg(test)]
mod tests {
    use crate::model::Org;
    use crate::resolve::People;
    use crate::testing::{org, scope, sources};

    fn pulled(text: &str) -> String {
        let org = Org::new(org());
        let (sources, people) = (sources(text), People::new(&org));
        super::with_wanted(&sources, &people, &scope(), |wanted| {
            super::pull(&sources, wanted)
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
