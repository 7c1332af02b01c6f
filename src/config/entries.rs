//! Reads the entries of lists: one role, one member, one permission.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::fields::Field;
use super::tree::Value;
use super::{
    MemberRef, Membership, PermissionKind, PermissionRef, Problem, Problems, RoleEntry, Text,
    Until, Who,
};
use crate::model::BUILT_IN_ROLES;
use crate::text::{composed, fold, trim};

pub const ROLE_KEYS: [&str; 12] = [
    "name",
    "id",
    "renamed_from",
    "extends",
    "permissions",
    "except",
    "default_permissions",
    "receives_permissions_from",
    "clone_from",
    "members",
    "membership",
    "delete",
];

pub fn role(entry: Field<'_>, problems: &mut Problems) -> Option<RoleEntry> {
    if let Some(problem) = misshapen_role(entry) {
        problems.error(problem);
        return None;
    }
    let errors_before = problems.errors.len();
    let fields = entry.known_entries(&ROLE_KEYS, problems);
    let mut role = RoleEntry {
        at: entry.value.span,
        ..RoleEntry::default()
    };
    for &field in &fields {
        match field.key {
            "name" => role.name = field.text(problems).unwrap_or_default(),
            "id" => {
                role.id = field.text(problems).map(|id| Text {
                    value: trim(&id.value).to_owned(),
                    ..id
                })
            }
            "renamed_from" => role.renamed_from = field.texts(problems),
            "extends" => role.extends = field.texts(problems),
            "permissions" => role.permissions = Some(field.list(problems, permission)),
            "except" => role.except = field.list(problems, permission),
            "default_permissions" => role.default_permissions = field.switch(problems),
            "receives_permissions_from" => {
                role.receives_permissions_from = Some(field.list(problems, built_in_role))
            }
            "clone_from" => role.clone_from = field.text(problems),
            "members" => role.members = Some(field.list(problems, member)),
            "membership" => role.membership = membership(field, problems).unwrap_or_default(),
            _ => role.delete = field.switch(problems).unwrap_or_default(),
        }
        let suits_built_in = matches!(field.key, "name" | "id" | "members" | "membership")
            || (field.key == "delete" && !role.delete);
        if !suits_built_in && role.custom_only_key.is_none() {
            role.custom_only_key = Some(field.name());
        }
    }
    // After a misspelt key, these would only repeat that error in other words.
    if problems.errors.len() == errors_before {
        check_keys_agree(&role, &fields, problems);
    }
    (!role.name.value.is_empty()).then_some(role)
}

/// The ways in which people write a role that is not a map with `name`.
fn misshapen_role(entry: Field<'_>) -> Option<Problem> {
    match &entry.value.value {
        Value::Text(name) => Some(Problem::at(
            entry.at,
            "a role is a map, not just a name",
            format!("write `- name: {name}`"),
        )),
        Value::Map { entries, .. } => {
            let (first, settings) = entries.first()?;
            let has_role_key = entries.iter().any(|(key, _)| {
                key.text()
                    .is_some_and(|key| ROLE_KEYS.contains(&&*fold(key)))
            });
            (!has_role_key && matches!(settings.value, Value::Map { .. } | Value::Null)).then(
                || {
                    let help = format!(
                        "`roles` is a list: start each role with a dash, as in `- name: {}`",
                        first.text().unwrap_or("SRE")
                    );
                    Problem::at(first.span, "the roles are written as a map", help)
                },
            )
        }
        _ => None,
    }
}

fn check_keys_agree(role: &RoleEntry, fields: &[Field<'_>], problems: &mut Problems) {
    if role.name.value.is_empty() && fields.iter().all(|field| field.key != "name") {
        problems.error(Problem::at(
            role.at,
            "this role has no `name`",
            "add one, or remove a dash that splits one role in two",
        ));
    }
    for field in fields {
        let (message, help) = match field.key {
            "name" | "id" | "delete" => continue,
            key if role.delete => (
                format!("`{key}` contradicts `delete: true`"),
                "a role to be deleted takes only its name; remove one of the two",
            ),
            "except" if !role.manages_permissions() => (
                "`except` has nothing to take from".to_owned(),
                "add `permissions` or `extends`; without them, permissions are not managed",
            ),
            "membership" if role.members.is_none() => (
                "`membership` has no effect without `members`".to_owned(),
                "add `members`, or remove this key",
            ),
            _ => continue,
        };
        problems.error(Problem::at(field.at, message, help));
    }
}

fn membership(field: Field<'_>, problems: &mut Problems) -> Option<Membership> {
    field.parsed("`exact` or `additive`", problems, |text| {
        match &*fold(text) {
            "exact" => Some(Membership::Exact),
            "additive" => Some(Membership::Additive),
            _ => None,
        }
    })
}

fn built_in_role(field: Field<'_>, problems: &mut Problems) -> Option<String> {
    field.parsed(
        &format!("a built-in role: {}", BUILT_IN_ROLES.join(", ")),
        problems,
        |text| {
            BUILT_IN_ROLES
                .iter()
                .find(|name| fold(name) == fold(text))
                .map(|&name| name.to_owned())
        },
    )
}

/// What follows `prefix:`, in any letter case.
fn after_prefix<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (head, rest) = text.split_once(':')?;
    head.eq_ignore_ascii_case(prefix).then(|| trim(rest))
}

/// With a space after the colon, YAML reads `group: sre` as a map.
fn spaced_prefix(field: Field<'_>, prefixes: &[&str]) -> Option<Problem> {
    let Value::Map { entries, .. } = &field.value.value else {
        return None;
    };
    let [(key, value)] = &entries[..] else {
        return None;
    };
    let (prefix, name) = (
        key.text().filter(|key| prefixes.contains(key))?,
        value.text()?,
    );
    Some(Problem::at(
        field.at,
        format!("the space after `{prefix}:` makes this a map"),
        format!("write `{prefix}:{name}`"),
    ))
}

pub fn permission(field: Field<'_>, problems: &mut Problems) -> Option<PermissionRef> {
    if let Some(problem) = spaced_prefix(field, &["set"]) {
        problems.error(problem);
        return None;
    }
    let text = field.parsed("a permission's name", problems, |text| {
        Some(trim(text)).filter(|text| !text.is_empty())
    })?;
    let words: Vec<&str> = text
        .split([',', ';', ' ', '\n'])
        .filter(|word| !word.is_empty())
        .collect();
    if words.len() > 1 && words.iter().all(|word| word.contains('_')) {
        problems.error(Problem::at(
            field.at,
            "several permissions are in one string",
            "write each as a list item of its own",
        ));
        return None;
    }
    Some(permission_ref(&Text {
        value: text.to_owned(),
        at: field.at,
    }))
}

pub fn permission_ref(text: &Text) -> PermissionRef {
    let (kind, name) = match after_prefix(&text.value, "set") {
        Some(name) => (PermissionKind::Set, name),
        None if text.value.contains('*') => (PermissionKind::Pattern, &*text.value),
        None => (PermissionKind::Name, &*text.value),
    };
    PermissionRef {
        kind,
        text: composed(name).into_owned(),
        at: text.at,
    }
}

pub fn member(field: Field<'_>, problems: &mut Problems) -> Option<MemberRef> {
    let mut member = MemberRef {
        who: Who::Account(String::new()),
        at: field.at,
        until: None,
        reason: None,
    };
    if !matches!(field.value.value, Value::Map { .. }) {
        return Some(MemberRef {
            who: who(field, false, problems)?,
            ..member
        });
    }
    if let Some(problem) = spaced_prefix(field, &["group", "service"]) {
        problems.error(problem);
        return None;
    }
    let errors_before = problems.errors.len();
    let mut user = None;
    for part in field.known_entries(&["user", "until", "reason"], problems) {
        match part.key {
            "user" => user = Some(who(part, false, problems)),
            "until" => member.until = until(part, problems).map(Box::new),
            _ => member.reason = part.text(problems).map(|reason| trim(&reason.value).into()),
        }
    }
    if user.is_none() && problems.errors.len() == errors_before {
        problems.error(Problem::at(
            field.at,
            "this member has no `user`",
            "add `user:` with an address",
        ));
    }
    Some(MemberRef {
        who: user??,
        ..member
    })
}

/// A member of `ignore`, where patterns are allowed and end dates are not.
pub fn ignored_member(field: Field<'_>, problems: &mut Problems) -> Option<MemberRef> {
    Some(MemberRef {
        who: who(field, true, problems)?,
        at: field.at,
        until: None,
        reason: None,
    })
}

fn who(field: Field<'_>, allow_pattern: bool, problems: &mut Problems) -> Option<Who> {
    let text = field.parsed("an address", problems, |text| {
        Some(text).filter(|text| !trim(text).is_empty())
    })?;
    parse_who(text, allow_pattern)
        .map_err(|(message, help)| problems.error(Problem::at(field.value.span, message, help)))
        .ok()
}

/// Reads one member as people write it. The error is a message and its next step.
///
/// Text that cannot name one account is refused here. As a mere warning that nobody matches, it
/// would remove the very people whom it was meant to list.
pub fn parse_who(text: &str, allow_pattern: bool) -> Result<Who, (&'static str, &'static str)> {
    let text = trim(text);
    let named = |name: &str| match name {
        "" => Err((
            "the name after the colon is missing",
            "write `group:NAME` or `service:NAME`",
        )),
        _ => Ok(composed(name).into_owned()),
    };
    if let Some(name) = after_prefix(text, "group") {
        return named(name).map(Who::Group);
    }
    if let Some(name) = after_prefix(text, "service") {
        return named(name).map(Who::Service);
    }
    let (label, address) = match text
        .strip_suffix('>')
        .and_then(|rest| rest.rsplit_once('<'))
    {
        Some((label, address)) => (trim(label).trim_matches(['"', '\'']), trim(address)),
        None => ("", text),
    };
    let address = fold(after_prefix(address, "mailto").unwrap_or(address));
    if address.matches('@').count() > 1 || (label.contains('@') && fold(label) != address) {
        return Err((
            "several addresses are in one string",
            "write each as a list item of its own",
        ));
    }
    if address.contains('*') && !allow_pattern {
        return Err((
            "members cannot be patterns",
            "list the people, or put them in a group; `ignore.members` takes patterns",
        ));
    }
    let is_stray = |c: char| {
        matches!(
            c,
            ' ' | ',' | ';' | '<' | '>' | '(' | ')' | '"' | '“' | '”' | '‘' | '’'
        ) || crate::text::is_unprintable(c)
    };
    if address.is_empty()
        || address.starts_with('-')
        || (address.contains('@') && address.contains(is_stray))
    {
        return Err((
            "this is not one address",
            "write `ana@example.com` or `Ana Lima <ana@example.com>`, with nothing around it",
        ));
    }
    Ok(Who::Account(address.into_owned()))
}

fn until(field: Field<'_>, problems: &mut Problems) -> Option<Until> {
    let written = trim(field.parsed("a date such as 2027-01-31", problems, Some)?);
    // A date alone would also accept, and drop, a time of day.
    let end_of_day = || -> Option<Timestamp> {
        let date: Date = written.parse().ok().filter(|_| written.len() == 10)?;
        let midnight = date
            .tomorrow()
            .and_then(|next| next.to_zoned_datetime(TimeZone::UTC));
        Some(midnight.map_or(Timestamp::MAX, |midnight| midnight.timestamp()))
    };
    if let Some(ends) = end_of_day().or_else(|| written.parse().ok()) {
        return Some(Until {
            ends,
            written: written.to_owned(),
        });
    }
    let parts: Vec<&str> = written.split(['/', '.', '-']).collect();
    let cause = if parts.len() == 3
        && parts[0].len() <= 2
        && parts.iter().all(|part| part.parse::<u32>().is_ok())
    {
        "is ambiguous: day and month could be either way round"
    } else if written.contains(':') && written.parse::<jiff::civil::DateTime>().is_ok() {
        "is ambiguous: it has a time but no time zone"
    } else {
        "is not a valid date"
    };
    let help = "write YYYY-MM-DD, such as 2027-01-31, or an instant such as 2027-01-31T17:00:00Z";
    problems.error(Problem::at(
        field.value.span,
        format!("`{written}` {cause}"),
        help,
    ));
    None
}
