//! What a command asks for, and the people and targets that its words mean.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use jiff::{SignedDuration, Timestamp};

use super::OrgFacts;
use super::view::View;
use crate::config::{Who, name_in, parse_who};
use crate::diagnostic::Diagnostic;
use crate::model::{AccountIx, Kind};
use crate::resolve::{Access, AccountMatch};
use crate::similar_names::nearest_address;
use crate::text::{Patterns, Phrase, composed, fold, name, phrase, trim};

/// Limits suggestions, because each one compares an address with every account.
const MAX_SUGGESTIONS: usize = 50;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Add {
        allows_new: bool,
        allows_rehire: bool,
    },
    Remove,
    Offboard,
}

#[derive(Debug)]
pub struct Request {
    pub action: Action,
    pub people: Vec<Named>,
    pub until: Option<Expiry>,
    pub reason: Option<String>,
}

/// A person or a pattern as it was typed, with what to add them to or remove them from.
#[derive(Debug, Default)]
pub struct Named {
    pub written: String,
    pub targets: Vec<Target>,
    /// The table and row that it came from.
    pub origin: Option<Phrase>,
    /// True for a leaver from a whole staff list, who may never have had an account.
    pub may_be_unknown: bool,
}

#[derive(Debug, Clone)]
pub struct Expiry {
    pub written: String,
    pub at: Timestamp,
    /// An existing expiry this much earlier counts as the same, so that `--for` changes nothing when it is run twice.
    pub tolerance: SignedDuration,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    Group(String),
    RoleOrTeam(Kind, String),
}

/// One person of the request.
#[derive(Debug)]
pub(super) struct Subject {
    /// Their name in a `Timeline`.
    pub key: String,
    /// The text that names only them in a file.
    pub label: String,
    /// The name in `Name <address>`, if it was typed so.
    pub name: Option<String>,
    pub account: Option<AccountIx>,
    /// True if neither the files nor the org know them.
    pub is_new: bool,
    pub targets: BTreeSet<Target>,
}

impl Request {
    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.people.iter().flat_map(|named| &named.targets)
    }
}

impl Expiry {
    pub(super) fn is_met_by(&self, end: Timestamp) -> bool {
        end <= self.at && end.duration_until(self.at) <= self.tolerance
    }
}

impl std::str::FromStr for Target {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (prefix, rest) = text.split_once(':').unwrap_or_default();
        let rest = composed(trim(rest)).into_owned();
        match &*fold(trim(prefix)) {
            "group" if !rest.is_empty() => Ok(Self::Group(rest)),
            "role" if !rest.is_empty() => Ok(Self::RoleOrTeam(Kind::Role, rest)),
            "team" if !rest.is_empty() => Ok(Self::RoleOrTeam(Kind::Team, rest)),
            _ => Err("write group:NAME, role:NAME or team:HANDLE"),
        }
    }
}

impl Target {
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Self::Group(_) => None,
            Self::RoleOrTeam(kind, _) => Some(*kind),
        }
    }

    pub(super) fn access(&self) -> Option<Access> {
        match self {
            Self::Group(_) => None,
            Self::RoleOrTeam(kind, name) => Some(Access::Member(*kind, name.clone())),
        }
    }

    /// Returns the target as `--to` takes it.
    pub(super) fn flag_value(&self) -> String {
        match self {
            Self::Group(group) => format!("group:{group}"),
            Self::RoleOrTeam(kind, name) => format!("{}:{name}", kind.noun()),
        }
    }

    pub(super) fn display_name(&self) -> Phrase {
        match self {
            Self::Group(_) => name(self.flag_value()),
            Self::RoleOrTeam(kind, name) => kind.display_name(name),
        }
    }
}

/// Finds the people and targets. Returns every error at once.
pub(super) fn subjects(
    request: &Request,
    view: &View<'_>,
    facts: &OrgFacts<'_>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<Subject>, Vec<Diagnostic>> {
    let (mut subjects, mut errors) = (IndexMap::<String, Subject>::new(), Vec::new());
    let mut targets: IndexMap<&Target, Option<Target>> = IndexMap::new();
    let mut skipped = Vec::new();
    for named in &request.people {
        let mut report = |mut error: Diagnostic| {
            if let Some(origin) = &named.origin {
                error.message = phrase!("{}: {}", origin.clone(), error.message);
            }
            errors.push(error);
        };
        for typed in &named.targets {
            targets
                .entry(typed)
                .or_insert_with(|| target(typed, view, facts).map_err(&mut report).ok());
        }
        let found = people(named, request.action, view, notes).unwrap_or_else(|error| {
            report(error);
            Vec::new()
        });
        for subject in found {
            let is_allowed = matches!(request.action, Action::Add { allows_new, .. } if allows_new || subject.name.is_some());
            if subject.is_new && !is_allowed {
                let nearest = (named.may_be_unknown || skipped.len() < MAX_SUGGESTIONS)
                    .then(|| nearest(&subject.label, view))
                    .flatten();
                // A second `remove` finds the person in no file. For a group or an exact list, that is the requested result.
                let is_exact = |target: &Target| {
                    view.list(target).is_none_or(|list| {
                        list.members.membership == Some(crate::config::Membership::Exact)
                    })
                };
                let is_removed = request.action == Action::Remove
                    && facts.is_assumed
                    && skipped.len() < MAX_SUGGESTIONS
                    && named
                        .targets
                        .iter()
                        .filter_map(|typed| targets[typed].as_ref())
                        .all(is_exact);
                if nearest.is_some() || !(named.may_be_unknown || is_removed) {
                    report(unknown(&subject.label, nearest, request.action, facts));
                }
                skipped.push(subject.label);
                continue;
            }
            let own = named
                .targets
                .iter()
                .filter_map(|typed| targets[typed].clone());
            subjects
                .entry(subject.key.clone())
                .or_insert(subject)
                .targets
                .extend(own);
        }
    }
    if !skipped.is_empty() {
        notes.push(Diagnostic::new(
            phrase!(
                "skipped, because they match nobody: {}",
                Phrase::some_of(skipped.iter().map(name), 10)
            ),
            "",
        ));
    }
    if errors.is_empty() {
        Ok(subjects.into_values().collect())
    } else {
        Err(errors)
    }
}

fn nearest(address: &str, view: &View<'_>) -> Option<String> {
    let in_org = parse_who(address, false)
        .ok()
        .and_then(|who| view.desired.principals.guesses.nearest(&who));
    in_org.or_else(|| nearest_address(address, view.people_without_account()).map(str::to_owned))
}

fn unknown(
    address: &str,
    nearest: Option<String>,
    action: Action,
    facts: &OrgFacts<'_>,
) -> Diagnostic {
    let place = if facts.is_assumed {
        "the files"
    } else {
        "the files or the org"
    };
    let lead = nearest.map_or("check the spelling".into(), |nearest| {
        phrase!("the nearest is {}", name(nearest))
    });
    let next = match action {
        Action::Add { .. } => "; for someone new, write \"Name <address>\" or add --new",
        _ if facts.is_assumed => {
            "; to find an account that no file lists, give credentials or --snapshot"
        }
        _ => "",
    };
    Diagnostic::new(
        phrase!("nobody in {} is {}", place, name(address)),
        phrase!("{}{}", lead, next),
    )
}

fn people(
    named: &Named,
    action: Action,
    view: &View<'_>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<Subject>, Diagnostic> {
    let (principals, is_offboard) = (&view.desired.principals, action == Action::Offboard);
    let index = principals.account_index;
    let invalid = |message: &'static str, help: &'static str| {
        Diagnostic::new(phrase!("{}: {}", name(&named.written), message), help)
    };
    let who = parse_who(&named.written, true).map_err(|(message, help)| invalid(message, help))?;
    let subject = |label: &str, account: Option<AccountIx>| {
        let key = fold(account.map_or(label, |account| index.label(account))).into_owned();
        Subject {
            is_new: account.is_none() && view.lines_of(&key).is_empty(),
            key,
            label: label.to_owned(),
            name: name_in(&named.written),
            account,
            targets: BTreeSet::new(),
        }
    };
    let of_account = |account: AccountIx| subject(index.label_under_users(account), Some(account));
    let text = who.to_string();
    if matches!(who, Who::Group(_)) {
        return Err(invalid(
            "this command takes people, not groups",
            "name each person, or edit the file by hand",
        ));
    }
    if text.contains('*') {
        if !is_offboard {
            return Err(invalid(
                "only `offboard` takes patterns",
                "name each person, or give --csv",
            ));
        }
        let pattern = Patterns::new([text.as_str()]);
        let matching = index
            .org
            .accounts
            .keys()
            .filter(|&account| index.fits(account, &pattern));
        // A service account often has its creator's email.
        let (accounts, services): (Vec<_>, Vec<_>) = matching.partition(|&account| {
            index.org.accounts[account].service == matches!(who, Who::Service(_))
        });
        let services = Vec::from_iter(
            services
                .into_iter()
                .filter(|&account| index.org.accounts[account].service && index.is_enabled(account))
                .map(|account| name(index.label(account))),
        );
        if !services.is_empty() {
            notes.push(Diagnostic::new(
                phrase!(
                    "{} does not cover the service accounts with such an email: {}",
                    name(&text),
                    Phrase::some_of(services, 10)
                ),
                "name each one that should go too",
            ));
        }
        let listed = view
            .people_without_account()
            .filter(|key| pattern.matches(key))
            .map(|key| subject(key, None));
        let found = Vec::from_iter(accounts.into_iter().map(of_account).chain(listed));
        return if found.is_empty() {
            Err(invalid(
                "this pattern matches nobody",
                "check the spelling; `*` is the only wildcard",
            ))
        } else {
            Ok(found)
        };
    }
    let found = match (action, index.find(&who)) {
        (Action::Offboard, _) => index.find_leaver(&who),
        (_, AccountMatch::Several(candidates)) => Err(candidates),
        (_, AccountMatch::Disabled(candidates)) if candidates.len() > 1 => Err(candidates),
        (_, found) => Ok(found.accounts().to_vec()),
    };
    match found {
        Err(candidates) => Err(Diagnostic::new(
            index.ambiguity(&who, &candidates),
            index.how_to_choose(&candidates),
        )),
        Ok(accounts) if accounts.is_empty() => Ok(vec![subject(&text, None)]),
        Ok(accounts) => Ok(accounts.into_iter().map(of_account).collect()),
    }
}

/// Returns the target under the name that it has after the plan.
fn target(typed: &Target, view: &View<'_>, facts: &OrgFacts<'_>) -> Result<Target, Diagnostic> {
    let desired = &view.desired;
    let (kind, text) = match typed {
        Target::Group(group) if desired.config.groups.contains_key(group) => {
            return Ok(typed.clone());
        }
        Target::Group(group) => {
            let groups = desired.config.groups.keys().map(String::as_str);
            let help = match desired.config.groups.len() {
                0 => "add it under `groups`, or use role:NAME or team:HANDLE".into(),
                _ => phrase!(
                    "the groups are {}",
                    Phrase::some_of(groups.clone().map(name), 30)
                ),
            };
            return Err(
                Diagnostic::new(phrase!("the files have no group {}", name(group)), help)
                    .suggest(group, groups),
            );
        }
        Target::RoleOrTeam(kind, text) => (*kind, text),
    };
    let all = desired.roles_and_teams().filter(|list| {
        list.kind() == kind && !(list.live.is_none() && list.management.is_deferred)
    });
    let is_meant = |own: &str| kind.comparable(own) == kind.comparable(text);
    match &Vec::from_iter(
        all.clone()
            .filter(|list| is_meant(list.name) || is_meant(list.name_now())),
    )[..]
    {
        [list] => Ok(Target::RoleOrTeam(kind, list.name.to_owned())),
        [] if facts.is_assumed => Err(Diagnostic::new(
            phrase!("the files have no {}", kind.titled(text)),
            "give credentials or --snapshot, so that it can be looked up in the org",
        )
        .suggest(text, all.map(|list| list.name))),
        [] => Err(Diagnostic::new(
            phrase!(
                "neither the files nor the org have the {}",
                kind.titled(text)
            ),
            "check the spelling",
        )
        .suggest(text, all.map(|list| list.name))),
        _ => Err(Diagnostic::new(
            phrase!("several {}s are called {}", kind.noun(), name(text)),
            "edit the one that you mean by hand",
        )),
    }
}
