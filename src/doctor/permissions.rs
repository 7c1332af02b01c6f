//! Checks who the caller is, and whether the caller has the permissions that the files need.

use super::Check;
use crate::config::{Config, Who};
use crate::datadog::{ApiError, Reader};
use crate::model::{Account, Kind, LiveOrg, MANAGE_ACCESS, PermissionSet};
use crate::text::count;

const ADD_SCOPE: &str = "add the scope user_self_profile_read to the application key";

/// Checks the org and the caller. Returns false if the files name an org that this org is not known to be.
pub fn identify(
    org: &LiveOrg,
    files: &Config,
    caller: Result<&Account, &ApiError>,
    checks: &mut Vec<Check>,
) -> bool {
    let is_own = crate::resolve::wrong_org(files, org).is_none();
    checks.push(match (&files.org, &org.identity) {
        (None, None) => Check::note("org", "Datadog did not say which it is"),
        (None, Some(_)) => Check::ok("org", "identified; no file pins it with `org`"),
        (Some(_), None) => Check::failed(
            "org",
            "Datadog did not say which it is, so `org` refuses every plan",
            ADD_SCOPE,
        ),
        (Some(_), Some(_)) if is_own => Check::ok("org", "the one that the files name"),
        (Some(_), Some(_)) => Check::failed(
            "org",
            "not the one that the files name",
            "use that org's keys; `ddroles plan` shows both names",
        ),
    });
    checks.push(match caller {
        Ok(account) if account.service => Check::ok("caller", "a service account"),
        Ok(_) => Check::note(
            "caller",
            "a person, whose keys end when they leave; for CI, use a service account",
        ),
        Err(error) if error.is_denied() => Check::failed(
            "caller",
            format!(
                "asking who it is {}, so a lockout cannot be ruled out",
                error.anonymous()
            ),
            ADD_SCOPE,
        ),
        Err(error) => Check::of_error("caller", "asking who it is", error),
    });
    is_own
}

/// Tries to read teams, SAML mappings and restriction queries. Returns the number of teams, if they were read.
///
/// A failed read fails its check only if the files need that resource.
pub async fn reading(reader: &Reader, files: &Config, checks: &mut Vec<Check>) -> Option<usize> {
    let (teams, mappings, queries, enforced) = tokio::join!(
        reader.teams(),
        reader.mappings(Kind::Role),
        reader.queries(),
        reader.saml_is_enforced()
    );
    let teams = teams.map(|teams| teams.len());
    let number_of_teams = teams.as_ref().ok().copied();

    let kinds = [
        ("teams_read", "team", teams, files.needs_teams()),
        (
            "saml_mappings",
            "SAML mapping",
            mappings.map(|all| all.len()),
            files.needs_mappings() || files.teams().iter().any(|team| team.saml.is_some()),
        ),
        (
            "logs_read_config",
            "log restriction",
            queries.map(|all| all.len()),
            files.needs_queries(),
        ),
    ];
    for (check, noun, answer, is_needed) in kinds {
        checks.push(match answer {
            Ok(number) => Check::ok(check, format!("read {}", count(number, noun))),
            Err(error) if is_needed => Check::of_error(
                check,
                &format!("the files need {noun}s, and listing them"),
                &error,
            ),
            Err(error) => Check::note(
                check,
                format!("listing {noun}s {}; the files need none", error.anonymous()),
            ),
        });
    }
    checks.push(Check::note(
        "saml_enforcement",
        match enforced {
            Some(true) => "on: each login replaces a person's roles by the mapped ones",
            Some(false) => "off",
            None => "could not be read, so plans assume that it may be on",
        },
    ));
    number_of_teams
}

/// Checks that the caller's roles allow the writes that the files need.
///
/// The application key's scopes are not checked, because no call shows which scopes the key in use has.
pub fn writing(org: &LiveOrg, files: &Config) -> Vec<Check> {
    let Some(caller) = org.caller else {
        return vec![Check::note(
            MANAGE_ACCESS,
            "not checked, since the caller's roles are not known",
        )];
    };
    let permissions =
        PermissionSet::union(org.roles_of[caller].iter().map(|&role| &org.grants[role]));
    let users = || files.users.iter().flatten();
    let needs = [
        (MANAGE_ACCESS, "every apply", true),
        (
            "user_access_invite",
            "creating and inviting people",
            users().any(|user| {
                user.disabled != Some(true) && !matches!(user.member.who, Who::Service(_))
            }),
        ),
        (
            "service_account_write",
            "creating and disabling service accounts",
            users().any(|user| user.email.is_some() || matches!(user.member.who, Who::Service(_))),
        ),
        (
            "teams_manage",
            "changing teams",
            files
                .teams()
                .iter()
                .any(|team| !team.assignments.is_implicit)
                || files.prune.teams,
        ),
    ];
    let check = |(name, purpose, _): (&'static str, &str, bool)| match org.permission_named(name) {
        Some(permission) if permissions.contains(permission) => Check::ok(
            name,
            format!("the caller's roles have it, for {purpose}; a scoped key needs it too"),
        ),
        Some(_) => Check::failed(
            name,
            format!("the caller's roles lack it, and it is needed for {purpose}"),
            "give it to one of the caller's roles, unless these keys are only to read",
        ),
        None => Check::note(name, "not checked, since this org's catalogue lacks it"),
    };
    needs
        .into_iter()
        .filter(|(_, _, is_needed)| *is_needed)
        .map(check)
        .collect()
}
