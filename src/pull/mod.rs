//! Accepts drift: works out the files' text that matches the live org. Pure.

mod logs;
mod members;
mod permissions;
mod roles;
mod round;
mod saml;
mod teams;
mod users;

use std::collections::HashSet;

use crate::config::{self, Sources};
use crate::diff;
use crate::operation::{ChangeKey, Heading, Line};
use crate::problem::{Code, Problem, Span};
use crate::resolve::{self, People, Scope, Wanted};
use round::{Round, Tried};

/// The files after a pull.
pub struct Pulled {
    pub sources: Sources,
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
    operations.sort_by(|a, b| {
        (&a.line.heading, a.sort(), &a.line.subject).cmp(&(
            &b.line.heading,
            b.sort(),
            &b.line.subject,
        ))
    });
    operations
        .into_iter()
        .map(|operation| Discrepancy {
            key: operation.key.without_values(),
            line: operation.line,
        })
        .collect()
}

fn keys(differences: &[Discrepancy]) -> HashSet<&ChangeKey> {
    differences
        .iter()
        .map(|difference| &difference.key)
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
        false => resolve::resolve(&loaded.description, people, scope, loaded.problems),
    };
    resolved.map(|wanted| then(&wanted)).map_err(|problems| {
        let why = problems.errors.first().map_or("", |error| &error.message);
        Problem::new(
            format!("the edited files would not plan ({why})"),
            "make this change by hand; `ddroles drift` shows it",
        )
    })
}

/// Makes every edit that is safe. One that would break the files, or change another entry, is left to a person.
pub fn pull(original: &Sources, people: &People<'_>, scope: &Scope) -> Result<Pulled, Problem> {
    // A role that pull renames or drops may take the only match for a --role pattern with it.
    let scope = &Scope {
        may_select_nothing: true,
        ..scope.clone()
    };
    if let Ok(pulled) = pull_except(original, people, scope, &HashSet::new()) {
        return Ok(pulled);
    }
    let differences = with_wanted(original, people, scope, differences)?;
    let mut headings: Vec<Heading> = differences
        .into_iter()
        .map(|difference| difference.line.heading)
        .collect();
    headings.dedup();
    let mut left_out: HashSet<Heading> = headings.iter().cloned().collect();
    let (mut pulled, mut refused) = (pull_except(original, people, scope, &left_out)?, Vec::new());
    for heading in headings {
        left_out.remove(&heading);
        match pull_except(original, people, scope, &left_out) {
            Ok(further) => pulled = further,
            Err(problem) => {
                refused.push(Problem {
                    message: format!("\"{}\" is left as it is: {}", heading.name, problem.message),
                    ..problem
                });
                left_out.insert(heading);
            }
        }
    }
    pulled.undecided.extend(refused);
    Ok(pulled)
}

/// Edits in rounds and plans again after each, since an edit to one role can change those that extend it.
fn pull_except(
    original: &Sources,
    people: &People<'_>,
    scope: &Scope,
    left_out: &HashSet<Heading>,
) -> Result<Pulled, Problem> {
    let mut sources = original.clone();
    let (mut tried, mut displaced) = (Tried::new(), Vec::new());
    let undecided = loop {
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
    check_nothing_new(original, &sources, people, scope)?;
    let at_start = with_wanted(original, people, scope, differences)?;
    let remaining = with_wanted(&sources, people, scope, differences)?;
    let remaining = keys(&remaining);
    let settled = at_start
        .into_iter()
        .filter(|difference| !remaining.contains(&difference.key));
    let mut accepted: Vec<String> = settled
        .filter_map(|difference| difference.line.difference)
        .collect();
    let still_watched = with_wanted(&sources, people, scope, watched)?;
    accepted.extend(
        with_wanted(original, people, scope, watched)?
            .into_iter()
            .filter(|unlisted| !still_watched.contains(unlisted)),
    );
    displaced.dedup();
    let warnings = displaced
        .iter()
        .map(|(file, comment)| displaced_comment(&sources, *file, comment))
        .collect();
    Ok(Pulled {
        sources,
        accepted,
        undecided,
        warnings,
    })
}

/// What `watch` counts as drift.
fn watched(wanted: &Wanted<'_>) -> Vec<String> {
    let watched = diff::unlisted(wanted)
        .into_iter()
        .filter(|unlisted| unlisted.is_watched);
    watched
        .map(|unlisted| format!("{} exists in Datadog but no file lists it", unlisted.name))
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

/// Nothing may differ that did not before, in the selected roles or in any other.
fn check_nothing_new(
    original: &Sources,
    edited: &Sources,
    people: &People<'_>,
    scope: &Scope,
) -> Result<(), Problem> {
    let everything = Scope {
        roles: Vec::new(),
        ..scope.clone()
    };
    let (before, scope) = match with_wanted(original, people, &everything, differences) {
        Ok(before) => (before, &everything),
        Err(_) => (with_wanted(original, people, scope, differences)?, scope),
    };
    let known = keys(&before);
    let after = with_wanted(edited, people, scope, differences)?;
    let Some(new) = after
        .iter()
        .find(|difference| !known.contains(&difference.key))
    else {
        return Ok(());
    };
    let message = format!(
        "accepting this drift would make the next apply {}",
        new.line.phrase
    );
    Err(Problem::new(
        message,
        "that builds on this entry, by `extends`, a group or an anchor: pull both in one run, or edit the files by hand",
    ))
}

#[cfg(test)]
mod tests {
    use crate::model::Org;
    use crate::resolve::People;
    use crate::testing::{org, scope, sources};

    fn pulled(text: &str) -> String {
        let org = Org::new(org());
        super::pull(&sources(text), &People::new(&org), &scope())
            .unwrap()
            .sources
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
