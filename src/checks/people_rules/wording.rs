//! Turns the breaches of rules about people into refusals and warnings. People with the same cause share one.

use indexmap::IndexMap;
use jiff::Timestamp;

use super::Judge;
use crate::checks::policy::Cause;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::model::{PermissionSet, Principal, Privileges, RoleRef};
use crate::resolve::{Catalogue, MemberPath, PeopleRule};
use crate::text::{Phrase, moment, name, phrase, quoted};

/// How many people, and how many permissions, a message names.
const NAMED: usize = 5;

/// The key of a rule that is breached.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Clause {
    Never,
    LogsOnly,
    OnlyTemporarily,
    Always,
}

/// One person's breach of one rule, through one role.
#[derive(Clone)]
pub struct Breach<'r> {
    pub rule: &'r PeopleRule,
    pub clause: Clause,
    pub principal: Principal,
    /// The role that gives the permissions or, for `always`, gave them.
    pub role: Option<RoleRef>,
    pub permissions: PermissionSet,
    pub cause: Cause,
    /// When the breach starts, if that is later.
    pub from: Option<Timestamp>,
    /// True if the rule is the base's, and no longer covers this.
    pub is_lifted: bool,
}

impl<'r> Breach<'r> {
    pub fn new(
        rule: &'r PeopleRule,
        clause: Clause,
        principal: Principal,
        permissions: PermissionSet,
        cause: Cause,
    ) -> Self {
        Self {
            rule,
            clause,
            principal,
            role: None,
            permissions,
            cause,
            from: None,
            is_lifted: false,
        }
    }
}

pub fn report(breaches: Vec<Breach<'_>>, judge: &Judge<'_>, diagnostics: &mut Diagnostics) {
    let mut alike: IndexMap<_, Vec<Breach<'_>>> = IndexMap::new();
    for breach in breaches {
        let group = path(&breach, judge).and_then(MemberPath::group);
        alike
            .entry((
                &breach.rule.name.value,
                breach.is_lifted,
                breach.clause,
                breach.cause,
                breach.role,
                group,
                breach.from,
                breach.permissions.clone(),
            ))
            .or_default()
            .push(breach);
    }
    for mut breaches in alike.into_values() {
        breaches.sort_by_key(|breach| judge.desired.principals.label(breach.principal));
        let first = &breaches[0];
        let (at, rule_at) = (
            line(first, judge),
            Some((first.rule.name.at, "rule at")).filter(|_| !first.is_lifted),
        );
        let diagnostic = |code, help: &'static str| Diagnostic {
            at: at.or(rule_at.map(|(at, _)| at)),
            also: rule_at.filter(|_| at.is_some()),
            ..Diagnostic::coded(code, message(&breaches, judge), help)
        };
        match first.cause {
            _ if first.is_lifted => diagnostics.refusals.push(diagnostic(
                Code::LeavesRule,
                "make the two changes in separate pull requests",
            )),
            // The rule may cover too many people. Every gain is held, and a refusal would stop removals too.
            Cause::Plan if !first.rule.unknown.is_empty() => diagnostics.warnings.push(diagnostic(
                Code::Policy,
                "correct the unknown name in the rule",
            )),
            cause => cause.report(diagnostic(Code::Policy, ""), diagnostics),
        }
    }
}

fn path<'a>(breach: &Breach<'_>, judge: &Judge<'a>) -> Option<MemberPath<'a>> {
    judge.desired.roles[breach.role?]
        .members
        .paths_of(breach.principal)
        .next()
}

/// Returns the line that causes the breach: the one that changes the role if the person already has it, or else the one
/// that gives them the role.
fn line(breach: &Breach<'_>, judge: &Judge<'_>) -> Option<Span> {
    let (desired, reference) = (judge.desired, breach.role?);
    let (role, entry) = (
        &judge.access.roles[reference],
        desired.role_entry(reference)?,
    );
    let is_member = role
        .principals_before
        .binary_search(&breach.principal)
        .is_ok();
    if is_member && !breach.permissions.is_subset(&role.permissions_before) {
        let catalogue = Catalogue::new(desired.org, desired.config);
        let granting = entry.permissions.iter().flatten().find(|line| {
            !catalogue
                .all_ignoring_unknown(std::slice::from_ref(*line))
                .is_disjoint(&breach.permissions)
        });
        let restriction = entry
            .log_restriction
            .as_ref()
            .filter(|_| breach.clause == Clause::LogsOnly);
        return Some(
            restriction
                .map(|restriction| restriction.at)
                .or(granting.map(|line| line.at))
                .unwrap_or(entry.name.at),
        );
    }
    let mapping = match breach.principal {
        Principal::Attribute(ix) => entry
            .saml
            .iter()
            .flat_map(|saml| &saml.pairs)
            .find(|(_, value)| value.value == desired.principals.attributes[ix].value),
        _ => None,
    };
    Some(
        mapping
            .map(|(_, value)| value.at)
            .or(path(breach, judge).map(|path| path.line.at))
            .unwrap_or(entry.name.at),
    )
}

fn message(breaches: &[Breach<'_>], judge: &Judge<'_>) -> Phrase {
    let (first, access) = (&breaches[0], judge.access);
    let people = Phrase::some_of(
        breaches
            .iter()
            .map(|breach| name(access.principals.label(breach.principal))),
        NAMED,
    );
    let verb = |one: &'static str, several: &'static str, new: &'static str| match (
        first.cause,
        breaches.len(),
    ) {
        (Cause::Plan | Cause::Expiry, _) => new,
        (Cause::Org, 1) => one,
        (Cause::Org, _) => several,
    };
    let permissions = Privileges::names(access.org, &first.permissions, NAMED);
    let fact = match first.clause {
        Clause::LogsOnly if access.org.queries.is_some() => phrase!(
            "{} {}",
            verb("reads", "read", "would read"),
            access.log_scopes.log_access(&first.permissions).phrase()
        ),
        Clause::Never | Clause::LogsOnly => {
            phrase!("{} {}", verb("has", "have", "would have"), permissions)
        }
        Clause::OnlyTemporarily => phrase!(
            "{} {} with no `until`",
            verb("has", "have", "would have"),
            permissions
        ),
        Clause::Always => phrase!("{} {}", verb("lacks", "lack", "would lose"), permissions),
    };
    let through = first.role.map(|role| {
        phrase!(
            "{} {}",
            if first.clause == Clause::Always {
                "that came from"
            } else {
                "through"
            },
            quoted(access.roles[role].name)
        )
    });
    let group = path(first, judge)
        .and_then(MemberPath::group)
        .map(|group| phrase!("(via {})", name(format!("group:{group}"))));
    let from = first.from.map(|time| phrase!("from {}", moment(time)));
    let sentence = Phrase::join(
        [Some(people), Some(fact), through, group, from]
            .into_iter()
            .flatten(),
        " ",
    );
    match first.is_lifted {
        true => phrase!(
            "this edit lifts the rule {} and uses that: {}",
            quoted(&first.rule.name.value),
            sentence
        ),
        false => phrase!("rule {}: {}", quoted(&first.rule.name.value), sentence),
    }
}
