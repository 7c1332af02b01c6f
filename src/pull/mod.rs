//! Accepts drift: works out the files' text that matches the live org. Pure.

mod round;

use std::collections::HashSet;

use crate::config::{self, Problem, Problems, Sources};
use crate::failure::Failure;
use crate::model::RoleIx;
use crate::plan::{Action, Plan};
use crate::resolve::{People, Scope};
use round::Round;

pub struct Pulled {
    pub sources: Sources,
    /// The original plan's changes that are no longer needed.
    pub accepted: Vec<usize>,
    /// The differences that a person must settle.
    pub undecided: Vec<Problem>,
}

/// A difference, named so that it is the same from round to round, while new roles' positions shift.
type Difference = (Result<RoleIx, String>, Action);

fn differences(plan: &Plan<'_>) -> Vec<Difference> {
    let role = |role: RoleIx| {
        if role < plan.org.roles.len() {
            Ok(role)
        } else {
            Err(plan.role_name(role).to_owned())
        }
    };
    plan.changes
        .iter()
        .map(|change| (role(change.role), change.action))
        .collect()
}

fn plan_of<'a>(
    sources: &Sources,
    people: &'a People<'a>,
    scope: &Scope,
) -> Result<(config::Description, Plan<'a>), Problems> {
    let loaded = config::load(sources);
    if loaded.problems.has_errors() {
        return Err(loaded.problems);
    }
    let plan = Plan::new(&loaded.description, people, scope, loaded.problems)?;
    Ok((loaded.description, plan))
}

/// Edits in rounds and plans again after each, since an edit to one role can change those that extend it.
pub fn pull(original: &Sources, people: &People<'_>, scope: &Scope) -> Result<Pulled, Failure> {
    let broken = |problems: Problems| {
        let why = problems.errors.first().map_or("", |error| &error.message);
        Failure::new(
            format!("the edited files would not plan ({why}), so nothing was written"),
            "make this change by hand; `ddroles drift` shows it",
        )
    };
    // A role that pull renames or drops may take the only match for a --role pattern with it.
    let scope = &Scope {
        may_select_nothing: true,
        ..scope.clone()
    };
    let mut sources = original.clone();
    let mut tried = HashSet::new();
    let mut at_start = None;
    let (remaining, undecided) = loop {
        let (description, plan) = plan_of(&sources, people, scope).map_err(broken)?;
        at_start.get_or_insert_with(|| differences(&plan));
        match Round::new(&plan, &description, &sources, &mut tried).edit() {
            (Some(edited), _) => sources = edited,
            (None, undecided) => {
                break (
                    HashSet::<Difference>::from_iter(differences(&plan)),
                    undecided,
                );
            }
        }
    };
    // Nothing may differ that did not before, in the selected roles or in any other.
    let everything = Scope {
        roles: Vec::new(),
        ..scope.clone()
    };
    let (before, scope) = match plan_of(original, people, &everything) {
        Ok((_, before)) => (before, &everything),
        Err(_) => (plan_of(original, people, scope).map_err(broken)?.1, scope),
    };
    let known: HashSet<Difference> = differences(&before).into_iter().collect();
    let (_, after) = plan_of(&sources, people, scope).map_err(broken)?;
    if let Some(new) = differences(&after)
        .iter()
        .position(|difference| !known.contains(difference))
    {
        let phrase = after.phrase(&after.changes[new]);
        let message = format!(
            "accepting this drift would make the next apply {phrase}, so nothing was written"
        );
        return Err(Failure::new(
            message,
            "that role builds on an edited one: include it in --role, or edit the files by hand",
        ));
    }
    let accepted = at_start
        .iter()
        .flatten()
        .enumerate()
        .filter(|(_, difference)| !remaining.contains(difference))
        .map(|(change, _)| change)
        .collect();
    Ok(Pulled {
        sources,
        accepted,
        undecided,
    })
}
