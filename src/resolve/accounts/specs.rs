//! Merges the entries of `users`, key by key, into one user spec for each account.

use std::cmp::Reverse;

use indexmap::IndexMap;
use jiff::Timestamp;
use smallvec::SmallVec;

use crate::config::{Config, MemberRef, Text, Until, UserEntry};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{AccountIx, Kind, is_valid_name};
use crate::resolve::accounts::index::AccountMatch;
use crate::resolve::accounts::principals::Principals;
use crate::resolve::membership::paths::{MemberPath, expand};
use crate::text::fold;

/// Everything that the entries of `users` say about one account, merged.
#[derive(Debug, Clone, Copy)]
pub struct UserSpec<'a> {
    /// The path to the line that decides whether the account is enabled. The account expires when this path does.
    pub path: MemberPath<'a>,
    pub disabled: Option<bool>,
    pub is_invited: bool,
    pub name: Option<&'a Text>,
    pub email: Option<&'a Text>,
    /// The path of a group entry that makes the person a leaver although their own entry says `disabled: false`.
    pub contested_by: Option<MemberPath<'a>>,
}

impl<'a> UserSpec<'a> {
    /// Returns a spec with default settings.
    fn bare(path: MemberPath<'a>) -> Self {
        Self {
            path,
            disabled: None,
            is_invited: true,
            name: None,
            email: None,
            contested_by: None,
        }
    }

    /// True if the account must be disabled.
    pub fn is_out(&self, now: Timestamp) -> bool {
        self.contested_by.is_none() && (self.disabled == Some(true) || self.path.has_expired(now))
    }

    /// True if the account's expiry comes from a line in a group, and not from the entry in `users`.
    pub fn expires_with_group_line(&self) -> bool {
        self.path.until.is_some_and(|until| {
            self.path
                .entry
                .until
                .as_deref()
                .is_none_or(|own| own.expires_at != until.expires_at)
        })
    }
}

/// The account that a user spec is about. Different ways to name one account give the same subject.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Subject {
    Account(AccountIx),
    /// The folded text of an entry that matches no account.
    Missing(String),
    /// The candidates of an ambiguous entry.
    Unclear(Vec<AccountIx>),
}

/// An entry of `users`, with one line that names an account: the entry's own line, or a line in its group.
#[derive(Clone, Copy)]
struct UserSource<'a> {
    entry: &'a UserEntry,
    /// The expiry of this path comes only from lines in groups. The entry's own `until` is merged like any other key.
    path: MemberPath<'a>,
    /// True if the line is ambiguous. Such a line can keep this account enabled, but cannot change its status.
    is_unclear: bool,
}

impl<'a> UserSource<'a> {
    fn is_own(&self) -> bool {
        self.path.group().is_none()
    }

    /// Returns the entry's `until`, unless the person's line in the group expires earlier.
    fn until(&self) -> Option<&'a Until> {
        self.entry
            .member
            .until
            .as_deref()
            .filter(|until| until.expires_at <= self.path.expires_at())
    }

    fn makes_leaver(&self, now: Timestamp) -> bool {
        self.entry.disabled == Some(true)
            || self.path.has_expired(now)
            || self.until().is_some_and(|until| until.expires_at <= now)
    }

    /// Returns the member path, with the entry's `until` as its expiry if that is earlier.
    fn path_with_expiry(&self) -> MemberPath<'a> {
        self.path.with_until(self.until().or(self.path.until))
    }
}

/// Returns each subject with its user spec, in file order. Ambiguous entries come last.
pub fn specs<'a>(
    config: &'a Config,
    principals: &Principals<'a>,
    now: Timestamp,
    diagnostics: &mut Diagnostics,
) -> Vec<(Subject, UserSpec<'a>)> {
    let entries = config.users.as_deref().unwrap_or_default();
    let mut sources: IndexMap<Subject, SmallVec<[UserSource<'a>; 1]>> =
        IndexMap::with_capacity(entries.len());
    let mut unclear = Vec::new();
    for entry in entries {
        for path in expand(
            std::iter::once(MemberPath::of(&entry.member).with_until(None)),
            config,
        ) {
            let mut source = UserSource {
                entry,
                path,
                is_unclear: false,
            };
            let accounts = accounts_of(&source, principals, now).unwrap_or_else(|candidates| {
                let spec = UserSpec {
                    disabled: entry.disabled,
                    ..UserSpec::bare(source.path_with_expiry())
                };
                unclear.push((Subject::Unclear(candidates.clone()), spec));
                source.is_unclear = true;
                candidates
            });
            if accounts.is_empty() {
                let text = fold(&path.line.who.to_string()).into_owned();
                sources
                    .entry(Subject::Missing(text))
                    .or_default()
                    .push(source);
            }
            for account in accounts
                .into_iter()
                .filter(|_| !(source.is_unclear && source.makes_leaver(now)))
            {
                sources
                    .entry(Subject::Account(account))
                    .or_default()
                    .push(source);
            }
        }
    }
    let is_clear = |own: &[UserSource<'_>]| own.iter().any(|source| !source.is_unclear);
    let clear = sources.into_iter().filter(|(_, own)| is_clear(own));
    clear
        .map(|(subject, own)| (subject, merge(&own, now, diagnostics)))
        .chain(unclear)
        .collect()
}

/// Returns the accounts that a line refers to. If the line is ambiguous, `Err` has the candidates.
fn accounts_of(
    source: &UserSource<'_>,
    principals: &Principals<'_>,
    now: Timestamp,
) -> Result<Vec<AccountIx>, Vec<AccountIx>> {
    let (who, account_index) = (&source.path.line.who, principals.account_index);
    let found = account_index.find_user(who);
    if principals
        .behind_older_handle(who)
        .is_some_and(|account| found.accounts() == [account])
    {
        return Err(found.accounts().to_vec());
    }
    if source.makes_leaver(now) {
        return account_index.find_leaver(who);
    }
    match found {
        AccountMatch::Several(candidates) => Err(candidates),
        AccountMatch::Disabled(candidates)
            if candidates.len() > 1 && source.entry.disabled == Some(false) =>
        {
            Err(candidates)
        }
        found => Ok(found.accounts().to_vec()),
    }
}

/// Merges the sources of one subject into a user spec. `sources` must not be empty.
fn merge<'a>(
    sources: &[UserSource<'a>],
    now: Timestamp,
    diagnostics: &mut Diagnostics,
) -> UserSpec<'a> {
    let longest = sources
        .iter()
        .min_by_key(|source| (Reverse(source.path.expires_at()), !source.is_own()))
        .unwrap_or(&sources[0]);
    // A person whose line in a group has expired has left the group, so the group's entry no longer applies to them.
    let current = SmallVec::<[&UserSource<'a>; 2]>::from_iter(
        sources
            .iter()
            .filter(|source| !source.path.has_expired(now)),
    );
    let disabled = stated(
        &current,
        "disabled",
        |source| source.entry.disabled,
        diagnostics,
    );
    let until = stated(
        &current,
        "until",
        |source| source.until().map(|until| until.expires_at),
        diagnostics,
    );
    let text = |text: &'a Option<Box<Text>>| text.as_ref().map(|text| text.value.as_str());

    let disabling = disabled
        .filter(|(_, disabled)| *disabled)
        .map(|(source, _)| source.path);
    let ending = until.map(|(source, _)| source.path_with_expiry());
    let is_out_by_own_expiry =
        until.is_some_and(|(source, expires_at)| source.is_own() && expires_at <= now);
    let insists = disabled.is_some_and(|(source, disabled)| source.is_own() && !disabled)
        && !is_out_by_own_expiry;
    let by_group = current
        .iter()
        .find(|source| !source.is_own() && source.entry.disabled == Some(true))
        .map(|source| source.path);
    for kind in [Kind::Role, Kind::Team] {
        stated(
            &current,
            kind.section(),
            |source| source.entry.assignments(kind),
            diagnostics,
        );
    }
    UserSpec {
        path: disabling.or(ending).unwrap_or(longest.path),
        disabled: disabled
            .filter(|(source, _)| !source.is_unclear)
            .map(|(_, disabled)| disabled),
        is_invited: stated(
            &current,
            "invite",
            |source| source.entry.invite,
            diagnostics,
        )
        .is_none_or(|(_, invite)| invite),
        name: stated(
            &current,
            "name",
            |source| text(&source.entry.name),
            diagnostics,
        )
        .and_then(|(source, _)| source.entry.name.as_deref())
        .or_else(|| current.iter().find_map(|source| name_on(source.path.line))),
        email: stated(
            &current,
            "email",
            |source| text(&source.entry.email),
            diagnostics,
        )
        .and_then(|(source, _)| source.entry.email.as_deref()),
        contested_by: by_group
            .or(ending.filter(|path| path.has_expired(now)))
            .filter(|_| insists),
    }
}

/// Returns the name in `Name <address>`.
///
/// Older files use this name only as a comment, so a name that Datadog might reject is ignored and is no error.
fn name_on(line: &MemberRef) -> Option<&Text> {
    line.name().filter(|name| is_valid_name(&name.value))
}

/// Returns the value of one key, and the source that sets it.
///
/// A person's own entry overrides a group's entry. Two entries of equal priority that disagree are an error.
fn stated<'m, 'a, T: PartialEq + Copy>(
    sources: &[&'m UserSource<'a>],
    key: &str,
    value: impl Fn(&UserSource<'a>) -> Option<T>,
    diagnostics: &mut Diagnostics,
) -> Option<(&'m UserSource<'a>, T)> {
    let mut stating = sources
        .iter()
        .filter_map(|&source| Some((source, value(source)?)));
    let (first, said) = stating.clone().min_by_key(|(source, _)| !source.is_own())?;
    if let Some((other, _)) =
        stating.find(|(other, theirs)| other.is_own() == first.is_own() && *theirs != said)
    {
        let message = format!(
            "two entries of `users` disagree about `{key}` for {}",
            other.path.line.who
        );
        let diagnostic = Diagnostic::at(
            other.entry.member.at,
            message,
            "make them agree, or give this person one entry of their own",
        );
        diagnostics.error(Diagnostic {
            also: Some((first.entry.member.at, "the other entry")),
            ..diagnostic
        });
    }
    Some((first, said))
}

#[cfg(test)]
mod tests {
    use crate::testing::{Planned, org, plan};

    const DISABLED: [&str; 2] = [
        "1 remove bo@example.com from \"Ops\"",
        "2 disable bo@example.com",
    ];

    fn planned(line: &str, users: &str) -> Planned {
        plan(org(), &format!("groups: {{g: [{line}]}}\nusers: {users}"))
    }

    #[test]
    fn an_own_entry_wins_only_for_the_keys_that_it_states() {
        for group in [
            "{user: group:g, disabled: true}",
            "{user: group:g, until: 2020-01-01}",
        ] {
            assert_eq!(
                planned("bo@example.com", &format!("[bo@example.com, {group}]")).changes,
                DISABLED
            );
        }
        let own_end =
            "[{user: bo@example.com, until: 2099-01-01}, {user: group:g, until: 2020-01-01}]";
        assert_eq!(planned("bo@example.com", own_end).changes, [""; 0]);
    }

    #[test]
    fn an_own_disabled_false_against_a_group_changes_nothing_and_is_unmet() {
        let planned = planned(
            "bo@example.com",
            "[{user: bo@example.com, disabled: false}, {user: group:g, disabled: true}]",
        );
        assert_eq!(planned.changes, [""; 0]);
        assert_eq!(planned.unmet, ["out bo@example.com"]);
    }

    #[test]
    fn an_expired_line_of_a_group_takes_no_settings_and_ends_an_account_that_nothing_keeps() {
        let line = "{user: bo@example.com, until: 2020-01-01}";
        assert_eq!(
            planned(line, "[{user: group:g, disabled: false}]").changes,
            DISABLED
        );
        assert_eq!(
            planned(line, "[bo@example.com, {user: group:g, disabled: true}]").changes,
            [""; 0]
        );
    }

    #[test]
    fn two_entries_of_equal_rank_must_agree_on_a_key_that_both_state() {
        let users =
            "[{user: BO@example.com, disabled: true}, {user: bo@example.com, disabled: false}]";
        assert!(
            planned("", users).errors[0].contains("disagree about `disabled` for bo@example.com")
        );
    }
}
