//! Live + wanted -> operations, one kind at a time. Pure.

mod inherited_logs;
pub mod logs;
mod lookalike;
mod members;
mod obsolete;
mod obstacles;
mod role_parts;
pub mod roles;
mod roles_and_teams;
pub mod saml;
pub mod teams;
mod typos;
mod unmanaged;
mod unmet;
pub mod users;
mod watched;

use crate::config::Config;
use crate::diagnostic::{Code, Diagnostic, Diagnostics};
use crate::model::{Kind, OrgSettings};
use crate::operation::{Access, Diff, Operation, Unaddressed, Unlisted};
use crate::resolve::{AccountIndex, DesiredState, Scope};
use crate::text::phrase;
use role_parts::changes_members;

pub use lookalike::RenameCandidates;
pub use obsolete::{ObsoleteEntry, obsolete};
pub use unmanaged::no_longer_managed;
pub use unmet::unmet;
pub use watched::watched;

/// Resolves the files, and judges what only the changes can show to be a slip.
///
/// `problems` holds what reading the files found, and comes back if there is any error.
pub fn checked<'a>(
    config: &'a Config,
    account_index: &'a AccountIndex<'a>,
    scope: &Scope,
    mut diagnostics: Diagnostics,
) -> Result<DesiredState<'a>, Diagnostics> {
    let mut desired = crate::resolve::resolve(config, account_index, scope, &mut diagnostics);
    if desired.wrong_org.is_none() {
        typos::check(&desired, || operations(&desired), &mut diagnostics);
        inherited_logs::check(&desired, &mut diagnostics);
    }
    if diagnostics.has_errors() {
        return Err(diagnostics);
    }

    diagnostics.warnings.sort_by_key(|warning| warning.at);
    diagnostics.refusals.extend(desired.wrong_org.clone());
    desired.diagnostics = diagnostics;
    Ok(desired)
}

/// Which settings a plan depends on. They are read only for plans that do.
pub struct SettingsRequest {
    pub saml_enforcement: bool,
    /// Which roles the SAML mappings lead to.
    pub mapped_roles: bool,
    pub mapped_teams: bool,
    /// Whether SAML may put people into teams.
    pub team_sources: bool,
    pub datasets: bool,
}

/// What has to be read before `wanted` can be judged.
pub fn settings_request(desired: &DesiredState<'_>) -> SettingsRequest {
    SettingsRequest {
        saml_enforcement: changes_members(desired)
            || (desired.org.mappings.is_some() && !operations(desired).is_empty()),
        mapped_roles: desired
            .roles
            .values()
            .any(|role| role.management.is_deleted()),
        mapped_teams: desired
            .teams
            .values()
            .any(|team| team.management.is_deleted()),
        team_sources: desired.teams.values().any(|team| team.mappings.is_managed),
        datasets: desired
            .roles_and_teams()
            .any(|role_or_team| role_or_team.management.is_deleted()),
    }
}

/// Every difference as an operation, with what the kinds find wrong or worth saying.
pub fn compare<'a>(desired: &'a DesiredState<'a>, org_settings: &OrgSettings) -> Diff<'a> {
    let changes = roles::changes(desired);
    let mut diagnostics = roles::diagnostics(desired, &changes);
    diagnostics.extend(saml::diagnostics(desired, &org_settings.saml));
    diagnostics.extend(roles_and_teams::diagnostics(
        desired,
        org_settings.datasets.as_deref(),
    ));
    diagnostics.extend(users::diagnostics(desired));
    diagnostics.extend(logs::diagnostics(desired));
    diagnostics.extend(teams::diagnostics(desired));
    let unaddressed = unaddressed(desired);
    // `--only-expired` has always warned of these, and a pipeline may match on the code.
    for unmet in unaddressed
        .unmet
        .iter()
        .filter(|_| desired.scope.only_expired)
    {
        diagnostics.warnings.push(Diagnostic {
            code: Some(Code::ExpiryUnchecked),
            ..unmet.diagnostic()
        });
    }

    let mut removals = roles::removals(desired, &changes);
    removals.extend([users::removal(desired), saml::removal(desired)]);
    removals.extend(teams::removals(desired));
    Diff {
        access: access(desired),
        operations: operations(desired),
        of_files: &desired.diagnostics,
        diagnostics,
        removals,
        rules: &desired.rules,
        unaddressed,
        yaml_pairs: Box::new(|| {
            [users::yaml_pairs, roles::yaml_pairs, teams::yaml_pairs]
                .iter()
                .flat_map(|yaml_pairs| yaml_pairs(desired))
                .collect()
        }),
    }
}

/// Who holds what, before and after.
pub fn access<'a>(desired: &'a DesiredState<'a>) -> Access<'a> {
    Access {
        org: desired.org,
        principals: &desired.principals,
        roles: roles::access(desired),
        log_scopes: &desired.log_scopes,
        privileges: desired.privileges(),
        account_expiries: users::expiries(desired),
        now: desired.scope.now,
    }
}

/// Every difference as an operation: by kind, then verb, then name.
pub fn operations<'a>(desired: &'a DesiredState<'a>) -> Vec<Operation<'a>> {
    let mut operations = roles::operations(desired);
    operations.extend(users::operations(desired));
    operations.extend(saml::operations(desired));
    operations.extend(logs::operations(desired));
    operations.extend(teams::operations(desired));
    operations.sort_by_cached_key(Operation::category);
    operations
}

fn unaddressed(desired: &DesiredState<'_>) -> Unaddressed {
    let (config, is_unfiltered) = (desired.config, desired.scope.is_unfiltered());
    let kinds = [
        (Kind::Role, true),
        (Kind::User, is_unfiltered && config.covers_users()),
        (Kind::Team, is_unfiltered && config.covers_teams()),
    ];
    Unaddressed {
        unmet: unmet(desired),
        unlisted: unlisted(desired),
        kinds: kinds
            .into_iter()
            .filter_map(|(kind, is_read)| is_read.then_some(kind))
            .collect(),
        unlisted_roles: desired
            .roles
            .values()
            .filter(|role| role.entry.is_none() && role.management.remains())
            .count(),
        unchecked_roles: roles::unchecked(desired),
        watched: watched(desired),
        obsolete: obsolete(desired)
            .into_iter()
            .map(|obsolete| phrase!("{} ({})", obsolete.subject, obsolete.why))
            .collect(),
    }
}

/// What no file lists and the plan leaves, the most pressing first.
pub fn unlisted(desired: &DesiredState<'_>) -> Vec<Unlisted> {
    let mut unlisted = roles::unlisted(desired);
    unlisted.extend(users::unlisted(desired));
    unlisted.extend(teams::unlisted(desired));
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
