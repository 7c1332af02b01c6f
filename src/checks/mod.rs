//! The check stage: finds the errors, refusals, warnings and notes for a diff. It does no I/O.

mod contradictions;
mod entries;
mod inherited_logs;
mod large_removal;
mod lockout;
mod log_queries;
mod people_rules;
mod policy;
mod possible_rename;
#[cfg(test)]
mod properties;
mod roles;
mod saml;
mod teams;
mod typos;
mod unaddressed;
mod users;

use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::diff::{Changes, changes_members};
use crate::fetch::SettingsRequest;
use crate::model::{Kind, OrgSettings};

pub use people_rules::{BaseRules, rules_covering};
pub use unaddressed::{
    ObsoleteEntry, Obstacle, Obstacles, Unaddressed, Unlisted, Unmet, Wants, Watched, obsolete,
    obstacle, unlisted, unmet, watched,
};

/// Every check. Diagnostics of one severity are reported in this order.
const CHECKS: &[Check] = &[
    Check::Files(typos::check),
    Check::Files(inherited_logs::check),
    Check::Files(contradictions::check),
    Check::Plan(lockout::check),
    Check::Plan(large_removal::check),
    Check::Plan(policy::check),
    Check::Plan(people_rules::check),
    Check::Plan(roles::check),
    Check::Plan(saml::check),
    Check::Plan(possible_rename::check),
    Check::Plan(entries::check),
    Check::Plan(users::check),
    Check::Plan(log_queries::check),
    Check::Plan(teams::check),
    Check::Plan(unchecked_expiries),
];

enum Check {
    /// Looks for a mistake in the files, and may report an error. `validate`, `pull` and `tidy` run these too.
    Files(fn(&Changes<'_>, &mut Diagnostics)),
    /// Checks what an apply would do. Only `plan`, `apply` and `drift` report these.
    Plan(fn(&CheckInput<'_>, &mut Diagnostics)),
}

/// The input of a [`Check::Plan`].
struct CheckInput<'a> {
    changes: &'a Changes<'a>,
    settings: &'a OrgSettings,
    unaddressed: &'a Unaddressed,
    base: Option<&'a BaseRules>,
}

/// The result of every [`Check::Plan`].
pub struct CheckResults {
    pub diagnostics: Diagnostics,
    pub unaddressed: Unaddressed,
}

/// Runs every [`Check::Files`].
pub fn check_files(changes: &Changes<'_>, diagnostics: &mut Diagnostics) {
    for check in CHECKS {
        if let Check::Files(check) = check {
            check(changes, diagnostics);
        }
    }
}

/// Runs every [`Check::Plan`].
pub fn check_plan(
    changes: &Changes<'_>,
    settings: &OrgSettings,
    base: Option<&BaseRules>,
) -> CheckResults {
    let unaddressed = unaddressed::unaddressed(changes);
    let input = CheckInput {
        changes,
        settings,
        unaddressed: &unaddressed,
        base,
    };
    let mut diagnostics = Diagnostics::default();
    for check in CHECKS {
        if let Check::Plan(check) = check {
            check(&input, &mut diagnostics);
        }
    }
    CheckResults {
        diagnostics,
        unaddressed,
    }
}

/// Returns the org settings that the checks need for these changes. Each costs an API call, so no others are fetched.
pub fn required_settings(changes: &Changes<'_>) -> SettingsRequest {
    let desired = changes.desired;
    let deletes_role = desired
        .roles
        .values()
        .any(|role| role.management.is_deleted());
    let deletes_team = desired
        .teams
        .values()
        .any(|team| team.management.is_deleted());
    SettingsRequest {
        saml_enforcement: changes_members(desired)
            || saml::with_members_and_mappings(desired).any(|entry| entry.kind == Kind::Role)
            || (desired.org.mappings.is_some() && !changes.operations.is_empty()),
        mapped_roles: deletes_role,
        mapped_teams: deletes_team,
        team_sources: desired.teams.values().any(|team| team.mappings.is_managed),
        datasets: deletes_role || deletes_team,
    }
}

/// Under `--only-expired`, repeats each unmet line as a warning, because CI jobs may match on the warning's code.
fn unchecked_expiries(input: &CheckInput<'_>, diagnostics: &mut Diagnostics) {
    if input.changes.desired.scope.only_expired {
        let warning = |unmet: &Unmet| Diagnostic {
            code: Some(Code::ExpiryUnchecked),
            ..unmet.diagnostic()
        };
        diagnostics
            .warnings
            .extend(input.unaddressed.unmet.iter().map(warning));
    }
}
