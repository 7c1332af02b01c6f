//! Live + wanted -> operations, one kind at a time. Pure.

mod inherited_logs;
pub mod logs;
mod lookalike;
mod members;
mod obstacles;
mod places;
mod role_parts;
pub mod roles;
pub mod saml;
mod spent;
pub mod teams;
mod typos;
mod unmanaged;
mod unmet;
pub mod users;
mod watched;

use crate::config::Description;
use crate::model::{Kind, Surroundings};
use crate::operation::{Access, Diff, Left, Operation, Unlisted};
use crate::problem::{Code, Findings, Problem, Problems};
use crate::resolve::{People, Scope, Wanted};
use crate::text::phrase;
use role_parts::changes_members;

pub use lookalike::Lookalikes;
pub use spent::{Spent, spent};
pub use unmanaged::no_longer_managed;
pub use unmet::unmet;
pub use watched::watched;

/// Resolves the files, and judges what only the changes can show to be a slip.
///
/// `problems` holds what reading the files found, and comes back if there is any error.
pub fn checked<'a>(
    description: &'a Description,
    people: &'a People<'a>,
    scope: &Scope,
    mut problems: Problems,
) -> Result<Wanted<'a>, Problems> {
    let mut wanted = crate::resolve::resolve(description, people, scope, &mut problems);
    let mut findings = Findings::default();
    if wanted.wrong_org.is_none() {
        typos::check(
            &wanted,
            || operations(&wanted),
            &mut problems,
            &mut findings,
        );
        inherited_logs::check(&wanted, &mut problems, &mut findings);
    }
    if problems.has_errors() {
        return Err(problems);
    }
    findings.warnings = problems.warnings;
    findings.warnings.sort_by_key(|warning| warning.at);
    findings.blocks.extend(wanted.wrong_org.clone());
    wanted.findings = findings;
    Ok(wanted)
}

/// Which settings a plan depends on. They are read only for plans that do.
pub struct Questions {
    pub saml_enforcement: bool,
    /// Which roles the SAML mappings lead to.
    pub mapped_roles: bool,
    pub mapped_teams: bool,
    /// Whether SAML may put people into teams.
    pub team_sources: bool,
    pub datasets: bool,
}

/// What has to be read before `wanted` can be judged.
pub fn questions(wanted: &Wanted<'_>) -> Questions {
    Questions {
        saml_enforcement: changes_members(wanted)
            || (wanted.org.mappings.is_some() && !operations(wanted).is_empty()),
        mapped_roles: wanted.roles.values().any(|role| role.standing.is_deleted()),
        mapped_teams: wanted.teams.values().any(|team| team.standing.is_deleted()),
        team_sources: wanted.teams.values().any(|team| team.mappings.is_managed),
        datasets: wanted.places().any(|place| place.standing.is_deleted()),
    }
}

/// Every difference as an operation, with what the kinds find wrong or worth saying.
pub fn compare<'a>(wanted: &'a Wanted<'a>, surroundings: &Surroundings) -> Diff<'a> {
    let changes = roles::changes(wanted);
    let mut findings = roles::findings(wanted, &changes);
    findings.extend(saml::findings(wanted, &surroundings.saml));
    findings.extend(places::findings(wanted, surroundings.datasets.as_deref()));
    findings.extend(users::findings(wanted));
    findings.extend(logs::findings(wanted));
    findings.extend(teams::findings(wanted));
    let left = left(wanted);
    // `--only-expired` has always warned of these, and a pipeline may match on the code.
    for unmet in left.unmet.iter().filter(|_| wanted.scope.only_expired) {
        findings.warnings.push(Problem {
            code: Some(Code::ExpiryUnchecked),
            ..unmet.problem()
        });
    }

    let mut removals = roles::removals(wanted, &changes);
    removals.extend([users::removal(wanted), saml::removal(wanted)]);
    removals.extend(teams::removals(wanted));
    Diff {
        access: access(wanted),
        operations: operations(wanted),
        of_files: &wanted.findings,
        findings,
        removals,
        rules: &wanted.rules,
        left,
        sides: Box::new(|| {
            [users::sides, roles::sides, teams::sides]
                .iter()
                .flat_map(|sides| sides(wanted))
                .collect()
        }),
    }
}

/// Who holds what, before and after.
pub fn access<'a>(wanted: &'a Wanted<'a>) -> Access<'a> {
    Access {
        org: wanted.org,
        holders: &wanted.holders,
        roles: roles::access(wanted),
        log_parts: &wanted.log_parts,
        privileges: wanted.privileges(),
        account_ends: users::ends(wanted),
        now: wanted.scope.now,
    }
}

/// Every difference as an operation: by kind, then verb, then name.
pub fn operations<'a>(wanted: &'a Wanted<'a>) -> Vec<Operation<'a>> {
    let mut operations = roles::operations(wanted);
    operations.extend(users::operations(wanted));
    operations.extend(saml::operations(wanted));
    operations.extend(logs::operations(wanted));
    operations.extend(teams::operations(wanted));
    operations.sort_by_cached_key(Operation::sort);
    operations
}

fn left(wanted: &Wanted<'_>) -> Left {
    let (description, is_whole) = (wanted.description, wanted.scope.is_whole_org());
    let kinds = [
        (Kind::Role, true),
        (Kind::User, is_whole && description.covers_users()),
        (Kind::Team, is_whole && description.covers_teams()),
    ];
    Left {
        unmet: unmet(wanted),
        unlisted: unlisted(wanted),
        kinds: kinds
            .into_iter()
            .filter_map(|(kind, is_read)| is_read.then_some(kind))
            .collect(),
        unlisted_roles: wanted
            .roles
            .values()
            .filter(|role| role.entry.is_none() && role.standing.remains())
            .count(),
        unchecked_roles: roles::unchecked(wanted),
        watched: watched(wanted),
        spent: spent(wanted)
            .into_iter()
            .map(|spent| phrase!("{} ({})", spent.subject, spent.why))
            .collect(),
    }
}

/// What no file lists and the plan leaves, the most pressing first.
pub fn unlisted(wanted: &Wanted<'_>) -> Vec<Unlisted> {
    let mut unlisted = roles::unlisted(wanted);
    unlisted.extend(users::unlisted(wanted));
    unlisted.extend(teams::unlisted(wanted));
    unlisted.sort_by_key(|unlisted| (unlisted.access.is_none(), !unlisted.is_privileged));
    unlisted
}

#[cfg(test)]
mod tests {
    use crate::model::Inventory;
    use crate::testing::{CONVERGED, org, plan};

    fn after(disturb: impl FnOnce(&mut Inventory)) -> Vec<String> {
        let mut org = org();
        disturb(&mut org);
        plan(org, CONVERGED).changes
    }

    #[test]
    fn a_converged_org_has_no_difference() {
        assert_eq!(after(|_| {}), [""; 0]);
    }

    #[test]
    fn an_extra_permission_is_revoked() {
        assert_eq!(
            after(|org| org.roles[2].permission_ids.push("beta".into())),
            ["1 revoke beta from \"Billing\""]
        );
    }

    #[test]
    fn a_missing_default_is_granted() {
        assert_eq!(
            after(|org| org.roles[2].permission_ids.retain(|id| id != "view")),
            ["1 grant view to \"Billing\""]
        );
    }

    #[test]
    fn a_permission_outside_the_catalogue_stays() {
        assert_eq!(
            after(|org| org.roles[2].permission_ids.push("hidden".into())),
            [""; 0]
        );
    }

    #[test]
    fn an_extra_member_is_removed() {
        assert_eq!(
            after(|org| org.accounts[3].role_ids.push("Ops".into())),
            ["1 remove cy@example.com from \"Ops\""]
        );
    }

    #[test]
    fn a_deleted_role_is_created_before_its_member_is_added() {
        assert_eq!(
            after(|org| org.roles.truncate(2)),
            [
                "1 create \"Billing\"",
                "2 add cy@example.com to \"Billing\""
            ]
        );
    }
}
