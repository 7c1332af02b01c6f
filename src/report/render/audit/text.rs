//! An audit as text.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::{describe_key, describe_origin};
use crate::audit::{Audit, Entry, History, PrincipalHistory};
use crate::fetch::Provenance;
use crate::model::{PermissionIx, Status};
use crate::report::org_name;
use crate::report::render::style::{ALARM, BOLD, DIM, GREEN, RED, paint};
use crate::report::render::text::plain;
use crate::text::{count, day, escaped_line, moment, some_of};

/// A list of more permissions than this is summarized. For an account, `-v` and `--permission` list them all.
const MANY: usize = 25;

type PermissionsWithRoles<'a> = [(PermissionIx, Vec<&'a str>)];

fn heading(audit: &Audit<'_>, provenance: &Provenance) -> String {
    let title = format!(
        "Access in {}",
        escaped_line(org_name(audit.org.identity.as_ref()))
    );
    let date = match provenance {
        Provenance::Snapshot { .. } => String::new(),
        Provenance::Api { .. } | Provenance::Sandbox => format!(", as of {}", moment(audit.as_of)),
    };
    format!("{} ({}){date}\n", paint(BOLD, title), provenance.describe())
}

/// Renders the result of `access`. Without `--member` or `--permission` it lists only roles, because every permission
/// of every account would be too much to read.
pub fn access(audit: &Audit<'_>, provenance: &Provenance, verbose: bool) -> String {
    let filter = &audit.filter;
    let is_overview =
        filter.stops_at_roles || (filter.accounts.is_none() && filter.permissions.is_none());
    let [entries, unknown] = audit.by_login();
    let mut out = heading(audit, provenance);
    let push_all = |out: &mut String, title: Option<String>, entries: &[Entry]| {
        out.extend(
            title
                .iter()
                .map(|title| format!("\n{}\n", paint(BOLD, title))),
        );
        for (position, entry) in entries.iter().enumerate() {
            out.extend((!is_overview || (position == 0 && title.is_none())).then_some('\n'));
            push_account(out, audit, entry);
            push_additions(out, audit, entry);
            if !is_overview {
                push_details(out, audit, entry, verbose);
            }
        }
    };
    let Some(days) = filter.inactive_days else {
        push_all(&mut out, None, &entries);
        push_mappings(&mut out, audit);
        return out + &totals(audit, &entries, is_overview);
    };
    let span = count(days.into(), "day");
    push_all(
        &mut out,
        (!entries.is_empty()).then(|| format!("No login in the last {span}:")),
        &entries,
    );
    push_all(
        &mut out,
        (!unknown.is_empty())
            .then(|| "No login on record, which does not mean that there was none:".to_owned()),
        &unknown,
    );
    out + &format!(
        "\n{} inactive for {span}, and {} with no login on record. Service and disabled accounts are left out.\n",
        count(entries.len(), "person"),
        unknown.len()
    )
}

fn push_account(out: &mut String, audit: &Audit<'_>, entry: &Entry) {
    let account = &audit.org.accounts[entry.account];
    let mark = match (account.status, entry.roles.is_empty()) {
        (Status::Active, _) if entry.roles.iter().any(|&role| audit.is_privileged(role)) => {
            format!(" {}", paint(ALARM, "(privileged)"))
        }
        (Status::Active, _) => String::new(),
        (Status::Disabled, false) => format!(" {}", paint(ALARM, "(DISABLED, still has roles)")),
        (status, _) => format!(" {}", paint(DIM, format_args!("({})", status.word()))),
    };
    let roles = if entry.roles.is_empty() {
        "no role".to_owned()
    } else {
        audit.role_names(&entry.roles).join(", ")
    };
    let mut footnotes = Vec::new();
    let teams = audit.team_labels(entry.account);
    footnotes.extend((!teams.is_empty()).then(|| format!("teams: {}", teams.join(", "))));
    footnotes.extend(
        audit
            .logs(entry.account)
            .filter(|logs| logs.is_restricted())
            .map(|logs| format!("reads {}", logs.phrase())),
    );
    let escapes = audit.role_names(&audit.escapes_through(entry.account));
    footnotes.extend((!escapes.is_empty()).then(|| {
        format!(
            "restricted, but reads all logs through {}",
            escapes.join(", ")
        )
    }));
    match account.last_login {
        Some(login) => footnotes.push(format!("last login {}", day(login))),
        None if audit.filter.accounts.is_some() && !account.service => {
            footnotes.push("no login on record".to_owned())
        }
        None => {}
    }
    let _ = write!(
        out,
        "{}{mark}: {}",
        paint(BOLD, escaped_line(audit.account_index.label(entry.account))),
        escaped_line(&roles)
    );
    if !footnotes.is_empty() {
        let _ = write!(
            out,
            "  {}",
            paint(
                DIM,
                format_args!("({})", escaped_line(&footnotes.join("; ")))
            )
        );
    }
    out.push('\n');
}

/// Appends the lines that `--with files` and `--with keys` add.
fn push_additions(out: &mut String, audit: &Audit<'_>, entry: &Entry) {
    for (kind, name, origin) in audit.origins_of(entry) {
        let _ = writeln!(
            out,
            "    {}: {}",
            plain(&kind.titled(name)),
            plain(&describe_origin(&origin, audit))
        );
    }
    for key in audit.keys(entry.account) {
        let _ = writeln!(out, "    {}", escaped_line(&describe_key(key)));
    }
}

fn push_details(out: &mut String, audit: &Audit<'_>, entry: &Entry, verbose: bool) {
    let (org, permissions) = (audit.org, audit.permissions(&entry.roles));
    if permissions.len() > MANY && !verbose && audit.filter.permissions.is_none() {
        return push_groups(out, audit, &permissions);
    }
    let names = permissions
        .iter()
        .map(|(permission, _)| org.permission_name(*permission));
    let width = names.map(str::len).max().unwrap_or(0).min(60);
    for (permission, through) in permissions {
        let name = org.permission_name(permission);
        let mark = audit
            .privileges
            .mark(permission)
            .map_or(String::new(), |mark| {
                paint(style_of(mark), format_args!("  ({mark})"))
            });
        let _ = writeln!(
            out,
            "    {:width$}  through {}{mark}",
            escaped_line(name),
            escaped_line(&through.join(", "))
        );
    }
}

fn style_of(mark: &str) -> anstyle::Style {
    if mark == "privileged" { ALARM } else { DIM }
}

/// Appends a summary of many permissions: the privileged and sensitive ones by name, then all of them by Datadog's
/// permission groups. Groups in which the account has every permission share a line.
fn push_groups(out: &mut String, audit: &Audit<'_>, permissions: &PermissionsWithRoles<'_>) {
    let org = audit.org;
    let mut groups: BTreeMap<&str, (usize, BTreeSet<&str>)> = BTreeMap::new();
    for (permission, through) in permissions {
        let (number, roles) = groups
            .entry(&org.permissions[*permission].group)
            .or_default();
        *number += 1;
        roles.extend(through);
    }
    let mut by_roles: BTreeMap<BTreeSet<&str>, [Vec<String>; 2]> = BTreeMap::new();
    for (group, (number, roles)) in groups {
        let total = org
            .permissions
            .iter()
            .filter(|permission| permission.group == group)
            .count();
        let (name, [whole, partial]) = (
            if group.is_empty() { "Other" } else { group },
            by_roles.entry(roles).or_default(),
        );
        if number == total {
            whole.push(name.to_owned())
        } else {
            partial.push(format!("{name} ({number} of {total})"))
        }
    }
    for mark in ["privileged", "sensitive"] {
        let marked = permissions
            .iter()
            .filter(|(permission, _)| audit.privileges.mark(*permission) == Some(mark));
        let names = Vec::from_iter(marked.map(|(permission, _)| org.permission_name(*permission)));
        if !names.is_empty() {
            let _ = writeln!(
                out,
                "    {} {}",
                paint(style_of(mark), format_args!("{mark}:")),
                escaped_line(&names.join(", "))
            );
        }
    }
    for (roles, lists) in by_roles {
        let _ = writeln!(
            out,
            "    through {}:",
            escaped_line(&Vec::from_iter(roles).join(", "))
        );
        for (lead, list) in ["all of", "some of"]
            .iter()
            .zip(lists)
            .filter(|(_, list)| !list.is_empty())
        {
            let _ = writeln!(out, "      {lead} {}", escaped_line(&list.join(", ")));
        }
    }
    let hint = format!(
        "{} of the org's {} permissions; -v lists them all",
        permissions.len(),
        org.permissions.len()
    );
    let _ = writeln!(out, "    {}", paint(DIM, hint));
}

fn push_mappings(out: &mut String, audit: &Audit<'_>) {
    let mut roles: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for role in audit
        .roles()
        .filter(|_| audit.filter.accounts.is_none() && audit.filter.team_ids.is_none())
    {
        for attribute in audit.mappings(role) {
            roles
                .entry(attribute)
                .or_default()
                .push(&audit.org.roles[role].name);
        }
    }
    if !roles.is_empty() {
        let _ = writeln!(out, "\n{}", paint(BOLD, "Mapped by SAML:"));
    }
    for (attribute, names) in roles {
        let _ = writeln!(
            out,
            "anyone with {}: {}",
            escaped_line(&attribute),
            escaped_line(&names.join(", "))
        );
    }
}

/// Returns a sentence that names the requested permissions that no role has, to explain why they are not listed.
pub fn ungranted(audit: &Audit<'_>) -> Option<String> {
    let names = audit.granted_to_no_role();
    (!names.is_empty()).then(|| format!("No role has {}.", some_of(names, MANY)))
}

fn totals(audit: &Audit<'_>, entries: &[Entry], is_overview: bool) -> String {
    let is_left_over =
        |entry: &&Entry| !entry.roles.is_empty() && !audit.org.accounts[entry.account].is_enabled();
    let mut out = String::from("\n");
    out.extend(ungranted(audit).map(|sentence| format!("{}\n", escaped_line(&sentence))));
    out += &count(entries.len(), "account");
    if let disabled @ 1.. = entries.iter().filter(is_left_over).count() {
        let _ = write!(out, ", {disabled} of them disabled and still in a role");
    }
    out += ".\n";
    if is_overview && !audit.filter.stops_at_roles {
        let _ = writeln!(
            out,
            "{}",
            paint(
                DIM,
                "--member and --permission show permissions; --format html, csv and json have them all."
            )
        );
    }
    out
}

/// Renders the result of `access --since`.
pub fn history(history: &History<'_>, provenance: &Provenance, verbose: bool) -> String {
    let (since, differences) = (moment(history.earlier.as_of), history.differences());
    let mut out = heading(history.later, provenance);
    for difference in &differences {
        push_difference(
            &mut out,
            history.later,
            difference,
            if verbose { usize::MAX } else { 10 },
        );
    }
    let scope = if history.later.is_partial() {
        " in what was asked about"
    } else {
        ""
    };
    let attributes = differences
        .iter()
        .filter(|difference| difference.status == [None; 2])
        .count();
    let counts = [
        (differences.len() - attributes, "account"),
        (attributes, "SAML attribute"),
    ];
    let changed = Vec::from_iter(
        counts
            .into_iter()
            .filter(|(number, _)| *number > 0)
            .map(|(number, noun)| count(number, noun)),
    );
    let _ = match changed.is_empty() {
        true => writeln!(out, "\nNothing differs{scope} from {since}."),
        false => writeln!(
            out,
            "\nSince {since}, access has changed for {}.",
            changed.join(" and ")
        ),
    };
    let _ = writeln!(
        out,
        "{}",
        paint(DIM, "What came and went in between does not show.")
    );
    out
}

fn push_difference(
    out: &mut String,
    audit: &Audit<'_>,
    difference: &PrincipalHistory<'_>,
    limit: usize,
) {
    let status_change = match difference.status {
        [None, Some(_)] => " (new account)",
        [Some(_), None] => " (gone)",
        [
            Some(Status::Disabled),
            Some(Status::Active | Status::Pending),
        ] => " (enabled again)",
        [
            Some(Status::Active | Status::Pending),
            Some(Status::Disabled),
        ] => " (disabled)",
        _ => "",
    };
    let _ = writeln!(
        out,
        "\n{}{status_change}",
        paint(BOLD, escaped_line(&difference.label))
    );
    for (style, lead, side) in [
        (GREEN, "+ gained", &difference.gained),
        (RED, "- lost", &difference.lost),
    ] {
        let (privileged, ordinary): (Vec<&str>, Vec<&str>) = side
            .permissions
            .iter()
            .partition(|name| audit.mark(name) == Some("privileged"));
        let mut phrases =
            Vec::from_iter(side.roles.iter().map(|role| format!("the role \"{role}\"")));
        phrases.extend(side.teams.iter().map(|team| format!("the team {team}")));
        phrases.extend(
            (!privileged.is_empty()).then(|| format!("PRIVILEGED {}", privileged.join(", "))),
        );
        phrases.extend((!ordinary.is_empty()).then(|| match ordinary.len() {
            number if number > limit => format!("{number} ordinary permissions; -v lists them"),
            _ => ordinary.join(", "),
        }));
        for phrase in phrases {
            let _ = writeln!(out, "    {} {}", paint(style, lead), escaped_line(&phrase));
        }
    }
    if let Some([before, after]) = &difference.logs {
        let _ = writeln!(
            out,
            "    ~ reads {} (was: {})",
            escaped_line(after),
            escaped_line(before)
        );
    }
}
