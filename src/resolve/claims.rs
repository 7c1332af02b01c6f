//! Merges the entries of `users`, key by key, into one claim for each account.

use std::cmp::Reverse;

use indexmap::IndexMap;
use jiff::Timestamp;
use smallvec::SmallVec;

use super::holders::Holders;
use super::people::Found;
use super::routes::{Route, expand};
use crate::config::{Description, MemberRef, Text, Until, UserEntry};
use crate::model::{AccountIx, Kind, is_valid_name};
use crate::problem::{Problem, Problems};
use crate::text::fold;

/// What `users` says of one account.
#[derive(Debug, Clone, Copy)]
pub struct Claim<'a> {
    /// The line that decides whether the account is in. The route's end is the account's.
    pub route: Route<'a>,
    pub disabled: Option<bool>,
    pub is_invited: bool,
    pub name: Option<&'a Text>,
    pub email: Option<&'a Text>,
    /// Their own entry says `disabled: false`, and this group's entry says that they are out.
    pub contested_by: Option<Route<'a>>,
}

impl<'a> Claim<'a> {
    /// A claim with no settings.
    fn bare(route: Route<'a>) -> Self {
        Self {
            route,
            disabled: None,
            is_invited: true,
            name: None,
            email: None,
            contested_by: None,
        }
    }

    /// Whether the account must be disabled.
    pub fn is_out(&self, now: Timestamp) -> bool {
        self.contested_by.is_none() && (self.disabled == Some(true) || self.route.has_expired(now))
    }

    /// Whether the account ends only because a line in a group does.
    pub fn ends_with_group_line(&self) -> bool {
        self.route.until.is_some_and(|until| {
            self.route
                .entry
                .until
                .as_deref()
                .is_none_or(|own| own.ends != until.ends)
        })
    }
}

/// Whom a claim is about. Two ways to write one account are the same subject.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Subject {
    Account(AccountIx),
    /// The folded text of an entry that matches no account.
    Missing(String),
    /// An entry that may mean any of these.
    Unclear(Vec<AccountIx>),
}

/// One entry of `users` reaching one line that names an account.
#[derive(Clone, Copy)]
struct Mention<'a> {
    entry: &'a UserEntry,
    /// Its end is that of the lines in groups. The entry's own `until` is a key like the others.
    route: Route<'a>,
    /// The line may mean another account, so it can keep this one but not change it.
    is_unclear: bool,
}

impl<'a> Mention<'a> {
    fn is_own(&self) -> bool {
        self.route.group().is_none()
    }

    /// The entry's `until`, unless the person leaves the group before that.
    fn until(&self) -> Option<&'a Until> {
        self.entry
            .member
            .until
            .as_deref()
            .filter(|until| until.ends <= self.route.ends())
    }

    fn says_out(&self, now: Timestamp) -> bool {
        self.entry.disabled == Some(true)
            || self.route.has_expired(now)
            || self.until().is_some_and(|until| until.ends <= now)
    }

    /// The route, with the entry's end if that comes first.
    fn whole_route(&self) -> Route<'a> {
        self.route.ending(self.until().or(self.route.until))
    }
}

/// Each subject with all that `users` says of it, in the order of the files.
pub fn claims<'a>(
    description: &'a Description,
    holders: &Holders<'a>,
    now: Timestamp,
    problems: &mut Problems,
) -> Vec<(Subject, Claim<'a>)> {
    let entries = description.users.as_deref().unwrap_or_default();
    let mut mentions: IndexMap<Subject, SmallVec<[Mention<'a>; 1]>> =
        IndexMap::with_capacity(entries.len());
    let mut unclear = Vec::new();
    for entry in entries {
        for route in expand(
            std::iter::once(Route::of(&entry.member).ending(None)),
            description,
        ) {
            let mut mention = Mention {
                entry,
                route,
                is_unclear: false,
            };
            let accounts = accounts_of(&mention, holders, now).unwrap_or_else(|candidates| {
                let claim = Claim {
                    disabled: entry.disabled,
                    ..Claim::bare(mention.whole_route())
                };
                unclear.push((Subject::Unclear(candidates.clone()), claim));
                mention.is_unclear = true;
                candidates
            });
            if accounts.is_empty() {
                let text = fold(&route.line.who.to_string()).into_owned();
                mentions
                    .entry(Subject::Missing(text))
                    .or_default()
                    .push(mention);
            }
            for account in accounts
                .into_iter()
                .filter(|_| !(mention.is_unclear && mention.says_out(now)))
            {
                mentions
                    .entry(Subject::Account(account))
                    .or_default()
                    .push(mention);
            }
        }
    }
    let is_clear = |own: &[Mention<'_>]| own.iter().any(|mention| !mention.is_unclear);
    let clear = mentions.into_iter().filter(|(_, own)| is_clear(own));
    clear
        .map(|(subject, own)| (subject, merge(&own, now, problems)))
        .chain(unclear)
        .collect()
}

/// The accounts that a line means. The error has the candidates, if it cannot be told.
fn accounts_of(
    mention: &Mention<'_>,
    holders: &Holders<'_>,
    now: Timestamp,
) -> Result<Vec<AccountIx>, Vec<AccountIx>> {
    let (who, people) = (&mention.route.line.who, holders.people);
    let found = people.find_user(who);
    if holders
        .behind_older_handle(who)
        .is_some_and(|account| found.accounts() == [account])
    {
        return Err(found.accounts().to_vec());
    }
    if mention.says_out(now) {
        return people.find_leaver(who);
    }
    match found {
        Found::Several(candidates) => Err(candidates),
        Found::Disabled(candidates)
            if candidates.len() > 1 && mention.entry.disabled == Some(false) =>
        {
            Err(candidates)
        }
        found => Ok(found.accounts().to_vec()),
    }
}

/// There is at least one mention.
fn merge<'a>(mentions: &[Mention<'a>], now: Timestamp, problems: &mut Problems) -> Claim<'a> {
    let longest = mentions
        .iter()
        .min_by_key(|mention| (Reverse(mention.route.ends()), !mention.is_own()))
        .unwrap_or(&mentions[0]);
    // Someone whose line in a group has expired is no longer in it, and takes nothing from its entry.
    let current = SmallVec::<[&Mention<'a>; 2]>::from_iter(
        mentions
            .iter()
            .filter(|mention| !mention.route.has_expired(now)),
    );
    let disabled = stated(
        &current,
        "disabled",
        |mention| mention.entry.disabled,
        problems,
    );
    let until = stated(
        &current,
        "until",
        |mention| mention.until().map(|until| until.ends),
        problems,
    );
    let text = |text: &'a Option<Box<Text>>| text.as_ref().map(|text| text.value.as_str());

    let disabling = disabled
        .filter(|(_, disabled)| *disabled)
        .map(|(mention, _)| mention.route);
    let ending = until.map(|(mention, _)| mention.whole_route());
    let is_out_by_own_end = until.is_some_and(|(mention, ends)| mention.is_own() && ends <= now);
    let insists = disabled.is_some_and(|(mention, disabled)| mention.is_own() && !disabled)
        && !is_out_by_own_end;
    let by_group = current
        .iter()
        .find(|mention| !mention.is_own() && mention.entry.disabled == Some(true))
        .map(|mention| mention.route);
    for kind in [Kind::Role, Kind::Team] {
        stated(
            &current,
            kind.section(),
            |mention| mention.entry.places(kind),
            problems,
        );
    }
    Claim {
        route: disabling.or(ending).unwrap_or(longest.route),
        disabled: disabled
            .filter(|(mention, _)| !mention.is_unclear)
            .map(|(_, disabled)| disabled),
        is_invited: stated(&current, "invite", |mention| mention.entry.invite, problems)
            .is_none_or(|(_, invite)| invite),
        name: stated(
            &current,
            "name",
            |mention| text(&mention.entry.name),
            problems,
        )
        .and_then(|(mention, _)| mention.entry.name.as_deref())
        .or_else(|| {
            current
                .iter()
                .find_map(|mention| name_on(mention.route.line))
        }),
        email: stated(
            &current,
            "email",
            |mention| text(&mention.entry.email),
            problems,
        )
        .and_then(|(mention, _)| mention.entry.email.as_deref()),
        contested_by: by_group
            .or(ending.filter(|route| route.has_expired(now)))
            .filter(|_| insists),
    }
}

/// The name in `Name <address>`. It was once only a comment, so one that Datadog might refuse is passed over.
fn name_on(line: &MemberRef) -> Option<&Text> {
    line.name
        .as_deref()
        .filter(|name| is_valid_name(&name.value))
}

/// The value of one key, and who states it. A person's own entry wins, and two of equal rank must agree.
fn stated<'m, 'a, T: PartialEq + Copy>(
    mentions: &[&'m Mention<'a>],
    key: &str,
    value: impl Fn(&Mention<'a>) -> Option<T>,
    problems: &mut Problems,
) -> Option<(&'m Mention<'a>, T)> {
    let mut stating = mentions
        .iter()
        .filter_map(|&mention| Some((mention, value(mention)?)));
    let (first, said) = stating
        .clone()
        .min_by_key(|(mention, _)| !mention.is_own())?;
    if let Some((other, _)) =
        stating.find(|(other, theirs)| other.is_own() == first.is_own() && *theirs != said)
    {
        let message = format!(
            "two entries of `users` disagree about `{key}` for {}",
            other.route.line.who
        );
        let problem = Problem::at(
            other.entry.member.at,
            message,
            "make them agree, or give this person one entry of their own",
        );
        problems.error(Problem {
            also: Some((first.entry.member.at, "the other entry")),
            ..problem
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
