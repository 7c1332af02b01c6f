//! Accepts drift: works out the files' text that matches the live org. Pure.

mod members;
mod permissions;
mod roles;
mod round;

use std::collections::HashSet;

use crate::config::{self, Sources};
use crate::diff;
use crate::operation::{ChangeKey, Line};
use crate::problem::Problem;
use crate::resolve::{self, People, Scope, Wanted};
use round::{Round, Tried};

/// The files after a pull.
pub struct Pulled {
    pub sources: Sources,
    /// The differences that the files now agree with.
    pub accepted: Vec<String>,
    /// The differences that a person must settle.
    pub undecided: Vec<Problem>,
}

/// One difference between the files and the org.
struct Difference {
    /// The same from round to round, whatever is renamed or dropped in between.
    key: ChangeKey,
    line: Line,
}

fn differences(wanted: &Wanted<'_>) -> Vec<Difference> {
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
        .map(|operation| Difference {
            key: operation.key.whatever_is_edited(),
            line: operation.line,
        })
        .collect()
}

fn keys(differences: &[Difference]) -> HashSet<&ChangeKey> {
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
            format!("the edited files would not plan ({why}), so nothing was written"),
            "make this change by hand; `ddroles drift` shows it",
        )
    })
}

/// Edits in rounds and plans again after each, since an edit to one role can change those that extend it.
pub fn pull(original: &Sources, people: &People<'_>, scope: &Scope) -> Result<Pulled, Problem> {
    // A role that pull renames or drops may take the only match for a --role pattern with it.
    let scope = &Scope {
        may_select_nothing: true,
        ..scope.clone()
    };
    let mut sources = original.clone();
    let mut tried = Tried::new();
    let undecided = loop {
        let edit = |wanted: &Wanted<'_>| {
            let mut round = Round::new(wanted, &sources, &mut tried);
            roles::edit(&mut round);
            round.finish()
        };
        match with_wanted(&sources, people, scope, edit)? {
            (Some(edited), _) => sources = edited,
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
    Ok(Pulled {
        sources,
        accepted: settled
            .filter_map(|difference| difference.line.difference)
            .collect(),
        undecided,
    })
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
        "accepting this drift would make the next apply {}, so nothing was written",
        new.line.phrase
    );
    Err(Problem::new(
        message,
        "that role builds on an edited one: include it in --role, or edit the files by hand",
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
