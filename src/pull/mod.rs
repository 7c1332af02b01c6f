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
mod search;
mod start;
mod teams;
mod tidy;
mod users;

use crate::config;
use crate::config::Sources;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::diff::Changes;
use crate::model::Saml;
use crate::pipeline;
use crate::resolve::{AccountIndex, Scope};
use search::Search;
use start::{Start, differences, still_in, watched};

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
pub fn pull(original: &Sources, changes: &Changes<'_>, saml: &Saml) -> Result<Pulled, Diagnostic> {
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
    let start = Start::new(original, changes, saml, differences, watched);
    let (search, remainder) = Search::run(&start)?;
    let (left, settled): (Vec<_>, Vec<_>) = start
        .differences
        .iter()
        .partition(|difference| remainder.differences.contains(&difference.key));
    let mut undecided = remainder.undecided;
    undecided.extend(search.refused);
    // The exit code depends on `undecided`, so report remaining differences even if no edit explained them.
    if undecided.is_empty() {
        let unsettled = left
            .iter()
            .filter_map(|difference| difference.wording.difference.clone());
        undecided.extend(unsettled.map(|difference| {
            Diagnostic::new(difference, "no edit can accept this: run `ddroles apply`")
        }));
    }
    let mut accepted = Vec::from_iter(
        settled
            .iter()
            .filter_map(|difference| difference.wording.difference.clone()),
    );
    let listed = start
        .watched
        .iter()
        .filter(|unlisted| !remainder.watched.contains(unlisted));
    accepted
        .extend(listed.map(|(_, name)| format!("{name} exists in Datadog but no file lists it")));
    let (sources, mut displaced) = (
        search.progress.sources.unwrap_or_else(|| original.clone()),
        search.progress.displaced_comments,
    );
    displaced.dedup();
    Ok(Pulled {
        warnings: displaced_comments(&sources, &displaced),
        sources: Some(sources),
        accepted,
        undecided,
    })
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
            super::pull(&sources, changes, &crate::model::Saml::default())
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
