//! Resolves the names in `policy.people`: whom each rule covers, and what it forbids or demands.

use std::collections::HashMap;

use jiff::Timestamp;

use super::{AccountMatch, Catalogue, DesiredState, MemberPath, Principals, expand};
use crate::config::{Config, PeopleRuleEntry, PermissionRef, Selectors, Text};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::model::{Kind, PermissionSet, Principal, READ_LOGS, Ref, RoleOrTeam};
use crate::similar_names::{built_in_meant_by, nearest};
use crate::text::{Patterns, code, fold, phrase, quoted, wildcard_match};

/// One rule, with its names resolved.
#[derive(Debug, Clone)]
pub struct PeopleRule {
    pub name: Text,
    who: Selection,
    except: Selection,
    pub never: PermissionSet,
    /// The log scopes that `logs_only` does not allow.
    pub other_logs: PermissionSet,
    pub only_temporarily: PermissionSet,
    pub always: PermissionSet,
    /// The roles and teams that the rule names and that do not exist after the plan.
    pub unknown: Vec<UnknownName>,
}

/// A role or team that a rule names in vain.
#[derive(Debug, Clone)]
pub struct UnknownName {
    pub kind: Kind,
    pub name: Text,
    /// The existing name that is closest to it.
    pub nearest: Option<String>,
}

/// The people that `who` or `except` selects.
#[derive(Debug, Clone, Default)]
struct Selection {
    everyone: bool,
    /// Each with the time at which their line expires.
    people: HashMap<Principal, Timestamp>,
    patterns: Patterns,
    roles_and_teams: Vec<RoleOrTeam>,
}

impl PeopleRule {
    /// True if the rule covers the principal at `time`. `is_in` says which roles and teams they have.
    pub fn covers(
        &self,
        principal: Principal,
        time: Timestamp,
        is_in: impl Fn(RoleOrTeam) -> bool,
        principals: &Principals<'_>,
    ) -> bool {
        // An old handle or an id may bring an account under a rule, but only its present name exempts it.
        let fits = |patterns: &Patterns| {
            principal
                .account()
                .is_some_and(|account| principals.account_index.fits(account, patterns))
        };
        (self.who.has(principal, time, &is_in, principals)
            || (!self.who.patterns.is_empty() && fits(&self.who.patterns)))
            && !self.excepts(principal, time, is_in, principals)
    }

    pub fn excepts(
        &self,
        principal: Principal,
        time: Timestamp,
        is_in: impl Fn(RoleOrTeam) -> bool,
        principals: &Principals<'_>,
    ) -> bool {
        self.except.has(principal, time, &is_in, principals)
    }

    /// Returns the times at which a line of `who` or `except` expires for the principal.
    pub fn expiries(&self, principal: Principal) -> impl Iterator<Item = Timestamp> {
        [&self.who, &self.except]
            .into_iter()
            .filter_map(move |selection| selection.people.get(&principal).copied())
    }
}

impl Selection {
    fn has(
        &self,
        principal: Principal,
        time: Timestamp,
        is_in: &impl Fn(RoleOrTeam) -> bool,
        principals: &Principals<'_>,
    ) -> bool {
        let fits = || match principal {
            Principal::Attribute(_) => false,
            _ => {
                principals
                    .email(principal)
                    .is_some_and(|email| self.patterns.matches(email))
                    || (!principals.is_person(principal)
                        && self.patterns.matches(principals.label(principal)))
            }
        };
        self.everyone
            || self
                .people
                .get(&principal)
                .is_some_and(|&expiry| time < expiry)
            || self
                .roles_and_teams
                .iter()
                .any(|&role_or_team| is_in(role_or_team))
            || (!self.patterns.is_empty() && fits())
    }
}

/// Resolves `entries`, which are the rules of the files that gave `own`, to the principals and roles of `desired`.
///
/// The two states differ for the rules of a base, which are judged against the current plan.
pub fn resolve(
    entries: &[PeopleRuleEntry],
    own: &DesiredState<'_>,
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) -> Vec<PeopleRule> {
    if entries.is_empty() {
        return Vec::new();
    }
    let (catalogue, privileged) = (
        Catalogue::new(own.org, own.config),
        desired.privileges().privileged,
    );
    let rule = |entry: &PeopleRuleEntry| {
        let mut permissions = |lines: &[PermissionRef]| {
            let mut set = PermissionSet::default();
            for line in lines {
                match line.is_privileged_keyword() {
                    true => set.add_all(&privileged),
                    false
                        if catalogue.named(&line.text).is_empty()
                            && nearest(&line.text, ["privileged"]).is_some() =>
                    {
                        diagnostics.error(Diagnostic::at(
                            line.at,
                            phrase!("unknown permission {}", code(&line.text)),
                            "did you mean `privileged`?",
                        ))
                    }
                    false => catalogue.add(line, &mut set, diagnostics),
                }
            }
            set
        };
        let (never, only_temporarily, always) = (
            permissions(&entry.never),
            permissions(&entry.only_temporarily),
            permissions(&entry.always),
        );
        let mut unknown = Vec::new();
        let [who, except] =
            [(&entry.who, true), (&entry.except, false)].map(|(selectors, is_who)| Selection {
                // If the teams were not read, as for a rule that only the base has, anyone may be in them.
                everyone: selectors.everyone
                    || (is_who && entry.teams().next().is_some() && own.org.teams.is_none()),
                people: people(selectors, is_who, own.config, &desired.principals),
                patterns: Patterns::new(
                    Vec::from_iter(patterns(selectors))
                        .iter()
                        .map(String::as_str),
                ),
                roles_and_teams: selectors
                    .roles_and_teams
                    .iter()
                    .flat_map(|(kind, name)| {
                        roles_and_teams(*kind, name, own, desired, &mut unknown)
                    })
                    .collect(),
            });
        let rule = PeopleRule {
            name: entry.name.clone(),
            who,
            except,
            never,
            other_logs: other_logs(entry, desired),
            only_temporarily,
            always,
            unknown,
        };
        report_unmatched(entry, &rule, desired, diagnostics);
        rule
    };
    entries.iter().map(rule).collect()
}

fn patterns(selectors: &Selectors) -> impl Iterator<Item = String> {
    selectors
        .members
        .iter()
        .map(|line| line.who.to_string())
        .filter(|text| text.contains('*') && !text.starts_with("group:"))
}

fn people(
    selectors: &Selectors,
    is_who: bool,
    config: &Config,
    principals: &Principals<'_>,
) -> HashMap<Principal, Timestamp> {
    let mut people = HashMap::new();
    let mut add = |principal, expiry: Timestamp| {
        let latest = people.entry(principal).or_insert(expiry);
        *latest = expiry.max(*latest);
    };
    for path in expand(selectors.members.iter().map(MemberPath::of), config) {
        match principals.identify(path.line) {
            Ok(principal) => add(principal, path.expires_at()),
            // A line that fits several accounts covers them all, and exempts none.
            Err(AccountMatch::Several(_)) if !is_who => {}
            Err(found) => found
                .accounts()
                .iter()
                .for_each(|&account| add(Principal::Account(account), path.expires_at())),
        }
    }
    for (ix, attribute) in principals.attributes.iter_enumerated() {
        if selectors
            .attributes
            .iter()
            .any(|(key, value)| *key == attribute.key && value.value == attribute.value)
        {
            add(Principal::Attribute(ix), Timestamp::MAX);
        }
    }
    people
}

/// Returns the roles or teams that a name or pattern matches. Adds it to `unknown` if none of them remains.
fn roles_and_teams(
    kind: Kind,
    pattern: &Text,
    own: &DesiredState<'_>,
    desired: &DesiredState<'_>,
    unknown: &mut Vec<UnknownName>,
) -> Vec<RoleOrTeam> {
    // A rule uses the name in the files, even if this run leaves the rename out.
    let listed = own
        .roles_and_teams()
        .filter(|list| list.kind() == kind)
        .filter_map(|list| {
            let reference = if list.live.is_some() {
                list.reference
            } else {
                desired.counterpart(&list)?.reference
            };
            Some((
                list.management
                    .entry()
                    .map_or(list.name, |entry| &entry.name.value),
                reference,
                list.management.remains(),
            ))
        });
    let unmanaged_teams = own
        .org
        .teams()
        .iter_enumerated()
        .filter(|_| kind == Kind::Team && own.teams.live.is_empty());
    let all = Vec::from_iter(
        listed.chain(
            unmanaged_teams
                .map(|(ix, team)| (team.handle.as_str(), RoleOrTeam::Team(Ref::Live(ix)), true)),
        ),
    );
    let fits =
        |name: &str| wildcard_match(&kind.comparable(&pattern.value), &kind.comparable(name));
    let is_listed =
        own.config.entries(kind).iter().any(|entry| {
            !entry.delete && !entry.assignments.is_implicit && fits(&entry.name.value)
        });
    let is_unread = kind == Kind::Team && own.org.teams.is_none();
    if !is_listed && !is_unread && !all.iter().any(|&(name, _, remains)| remains && fits(name)) {
        let typed = built_in_meant_by(&pattern.value)
            .filter(|_| kind == Kind::Role)
            .unwrap_or(&pattern.value);
        let names = all
            .iter()
            .filter(|(.., remains)| *remains)
            .map(|(name, ..)| *name);
        unknown.push(UnknownName {
            kind,
            name: pattern.clone(),
            nearest: nearest(typed, names).map(str::to_owned),
        });
    }
    all.into_iter()
        .filter(|(name, ..)| fits(name))
        .map(|(_, reference, _)| reference)
        .collect()
}

fn other_logs(entry: &PeopleRuleEntry, desired: &DesiredState<'_>) -> PermissionSet {
    let (scopes, Some(allowed)) = (&desired.log_scopes, &entry.logs_only) else {
        return PermissionSet::default();
    };
    // Without the queries, as for a rule that only the base has, any logs may be the wrong ones.
    if desired.org.queries.is_none() {
        return desired
            .org
            .permission_named(READ_LOGS)
            .into_iter()
            .collect();
    }
    allowed.iter().fold(scopes.every_scope(), |other, query| {
        &other - &scopes.of(Some(&query.value))
    })
}

/// Warns if `who` matches no account at all. If only one of its items matches none, that is a note.
fn report_unmatched(
    entry: &PeopleRuleEntry,
    rule: &PeopleRule,
    desired: &DesiredState<'_>,
    diagnostics: &mut Diagnostics,
) {
    let (principals, org, who) = (&desired.principals, desired.org, &rule.who);
    let fits_an_account = |patterns: &Patterns| {
        org.accounts
            .keys()
            .any(|account| principals.account_index.fits(account, patterns))
            || principals
                .new_accounts
                .iter()
                .any(|new| patterns.matches(new.email) || patterns.matches(&new.label))
    };
    let has_members = |&role_or_team: &RoleOrTeam| match role_or_team {
        RoleOrTeam::Role(role) => {
            !desired.roles[role].members.after.is_empty()
                || !desired.roles[role].mappings.desired.is_empty()
                || role
                    .live()
                    .is_some_and(|live| org.roles_of.iter().any(|roles| roles.contains(&live)))
        }
        RoleOrTeam::Team(team) => {
            team.live()
                .is_some_and(|live| org.teams()[live].members.iter().flatten().next().is_some())
                || (desired.teams.values().next().is_some()
                    && !desired.teams[team].members.after.is_empty())
        }
    };
    let has_people = who
        .people
        .keys()
        .any(|principal| !matches!(principal, Principal::Unmatched(_)));
    if !(who.everyone
        || has_people
        || who.roles_and_teams.iter().any(has_members)
        || (!who.patterns.is_empty() && fits_an_account(&who.patterns)))
    {
        if rule.unknown.is_empty() {
            let message = phrase!(
                "`who` matches no account, so the rule {} checks nothing",
                quoted(&entry.name.value)
            );
            diagnostics.warn_once(
                Code::UnmatchedRule,
                Diagnostic::at(
                    entry.who.at,
                    message,
                    "check the spelling, or delete the rule",
                ),
            );
        }
        return;
    }
    let mut note = |text: String, at: Span| {
        let message = phrase!(
            "{} in the rule {} matches nobody",
            code(text),
            quoted(&entry.name.value)
        );
        diagnostics
            .notes
            .push(Diagnostic::note(Code::UnmatchedRule, message).with_span(at));
    };
    for line in entry
        .who
        .members
        .iter()
        .filter(|line| !fold(&line.who.to_string()).starts_with("group:"))
    {
        let text = line.who.to_string();
        let is_matched = if text.contains('*') {
            fits_an_account(&Patterns::new([text.as_str()]))
        } else {
            principals.identify(line) != Err(AccountMatch::Nobody)
        };
        if !is_matched {
            note(text, line.at);
        }
    }
    for (key, value) in entry.who.attributes.iter().filter(|(key, value)| {
        !principals
            .attributes
            .iter()
            .any(|known| known.key == *key && known.value == value.value)
    }) {
        note(format!("saml:{key}={}", value.value), value.at);
    }
}
