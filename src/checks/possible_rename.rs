//! Warns when a role or team that the plan creates may already exist under another name.

use std::collections::HashSet;

use super::CheckInput;
use crate::diagnostic::{Code, Diagnostics};
use crate::model::Kind;
use crate::renames::RenameCandidates;
use crate::resolve::DesiredRoleOrTeam;
use crate::text::{code, phrase, quoted};

/// Warns about each new role or team that resembles an unlisted one.
pub fn check(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    let desired = input.changes.desired;
    let created: HashSet<(Kind, &str)> = desired
        .roles_and_teams()
        .filter(DesiredRoleOrTeam::is_created)
        .map(|new| (new.kind(), new.name))
        .collect();
    if created.is_empty() {
        return;
    }
    let rename_candidates = RenameCandidates::new(desired);
    for role_or_team in desired
        .roles_and_teams()
        .filter(|role_or_team| role_or_team.management.remains())
    {
        let kind = role_or_team.kind();
        let origin = match role_or_team.live {
            None => phrase!("the new {}", kind.noun()),
            // A leftover `renamed_from` would rename a different role or team that has since reused the old name.
            Some(live)
                if live.name != role_or_team.name && created.contains(&(kind, live.name)) =>
            {
                phrase!("{} would be renamed, but", quoted(live.name))
            }
            Some(_) => continue,
        };
        if let Some(old) = rename_candidates
            .closest_to(&role_or_team)
            .map(|old| desired.role_or_team(old).name)
        {
            let message = phrase!(
                "{} {} looks like the unlisted {}, which may be it, renamed in Datadog",
                origin,
                quoted(role_or_team.name),
                quoted(old)
            );
            diagnostics.warn(
                Code::PossibleRename,
                message,
                phrase!(
                    "if so, write {} to keep the {} and its id",
                    code(format!("renamed_from: \"{old}\"")),
                    kind.noun()
                ),
            );
        }
    }
}
