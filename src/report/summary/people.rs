//! Builds a row for each person whose account, roles or teams change. People with the same changes share a row.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use super::privileged::{PrivilegedRow, SortedRows};
use super::section::Row;
use crate::model::{
    BUILT_IN_ROLES, Kind, LogAccess, PermissionSet, Principal, Privileges, RoleOrTeam, RoleRef,
};
use crate::operation::{Access, Effect, Operation, Person, Sign, Verb};
use crate::plan::Change;
use crate::report::Report;
use crate::text::{Phrase, name, phrase, quoted};

/// Up to this many people are named in a row's subject. With more, the subject is a count and the names follow the
/// text.
const AS_SUBJECT: usize = 3;
/// How many people one row names.
const NAMED: usize = 12;

/// What happens to one person. People with equal content share a row.
#[derive(PartialEq, Eq, Hash)]
struct RowContent {
    sign: Sign,
    /// The text for one person, then the text for several people.
    text: [Phrase; 2],
    is_privileged: bool,
    /// Disabling an account revokes its keys for good.
    is_disabled: bool,
}

/// The people who share a row, the privileged permissions that any of them gains, and the roles that grant them.
#[derive(Default)]
struct RowSubjects<'r> {
    people: Vec<&'r str>,
    privileges: PermissionSet,
    roles: BTreeSet<RoleRef>,
    loses_privilege: bool,
}

pub fn rows(report: Report<'_>, changes: &[&Change<'_>]) -> SortedRows {
    let principals = report.plan.access.principals;
    let mut by_principal: BTreeMap<(&str, Principal), Vec<&Operation<'_>>> = BTreeMap::new();
    for operation in changes.iter().map(|change| &change.operation) {
        if let Some(principal) = operation.principal {
            by_principal
                .entry((principals.label(principal), principal))
                .or_default()
                .push(operation);
        }
    }
    let mut rows_by_content: IndexMap<RowContent, RowSubjects<'_>> = IndexMap::new();
    for ((label, principal), mut operations) in by_principal {
        operations.sort_by_key(|operation| operation.category());
        let own = PrincipalChanges {
            report,
            principal,
            person: report.plan.person(principal),
            operations,
        };
        let privileged = own.privileged();
        let subjects = rows_by_content.entry(own.content(&privileged)).or_default();
        subjects.people.push(label);
        subjects.loses_privilege |= own
            .person
            .is_some_and(|person| !person.privileged(own.access(), true).is_empty());
        subjects.privileges.add_all(&privileged);
        let carriers = own.roles_in_question().into_iter();
        subjects
            .roles
            .extend(carriers.filter(|&role| !own.grants_of(role).is_disjoint(&privileged)));
    }
    // The last rows may only be counted, so privileged losses come before other losses.
    rows_by_content.sort_by_cached_key(|content, subjects| {
        (
            [Sign::Gives, Sign::Takes, Sign::Alters]
                .iter()
                .position(|&sign| sign == content.sign),
            !subjects.loses_privilege,
        )
    });

    let mut rows = SortedRows::default();
    for (content, subjects) in &rows_by_content {
        let row = |people| shared_row(content, people, report.limit(NAMED));
        if !content.is_privileged {
            let per_row = if content.is_disabled {
                report.limit(NAMED)
            } else {
                usize::MAX
            };
            rows.ordinary
                .extend(subjects.people.chunks(per_row).map(row));
            continue;
        }
        // Everyone who gains a privileged permission is named, in as many rows as needed.
        for (position, people) in subjects.people.chunks(NAMED).enumerate() {
            rows.privileged.push(PrivilegedRow {
                row: row(people),
                privileges: subjects.privileges.clone(),
                roles: subjects.roles.iter().copied().collect(),
                is_repeat: position > 0,
            });
        }
    }
    rows
}

fn shared_row(content: &RowContent, people: &[&str], limit: usize) -> Row {
    let (names, text) = (
        Phrase::some_of(people.iter().map(name), limit),
        &content.text[usize::from(people.len() > 1)],
    );
    let (subject, text) = match people.len() {
        ..=AS_SUBJECT => (names, text.clone()),
        many => (
            Phrase::count(many, "person"),
            phrase!("{}: {}", text, names),
        ),
    };
    Row {
        sign: Some(content.sign),
        subject,
        text,
        below: Vec::new(),
        counts_as: (people.len(), "person"),
        is_irreversible: content.is_disabled,
    }
}

/// The operations on one principal.
struct PrincipalChanges<'r> {
    report: Report<'r>,
    principal: Principal,
    /// `None` if only the principal's teams change.
    person: Option<&'r Person>,
    operations: Vec<&'r Operation<'r>>,
}

impl PrincipalChanges<'_> {
    fn content(&self, privileged: &PermissionSet) -> RowContent {
        let text = ["s", ""].map(|ending| match self.report.is_drift() {
            true => self.as_found(ending, privileged),
            false => self.as_planned(ending, privileged),
        });
        RowContent {
            sign: if self.report.is_drift() {
                self.sign().reversed()
            } else {
                self.sign()
            },
            text,
            is_privileged: !privileged.is_empty(),
            is_disabled: self.does(Verb::Disable) && !self.report.is_drift(),
        }
    }

    fn access(&self) -> &Access<'_> {
        &self.report.plan.access
    }

    fn does(&self, verb: Verb) -> bool {
        self.operations
            .iter()
            .any(|operation| operation.key.action == verb)
    }

    fn sign(&self) -> Sign {
        let takes = self
            .operations
            .iter()
            .filter(|operation| operation.takes_away())
            .count();
        match takes {
            _ if self.does(Verb::Enable) => Sign::Gives,
            0 => Sign::Gives,
            all if all == self.operations.len() => Sign::Takes,
            _ => Sign::Alters,
        }
    }

    /// Lists the roles and teams that the principal joins (`Sign::Gives`) or leaves (`Sign::Takes`).
    fn joined_or_left(&self, sign: Sign) -> Phrase {
        let fitting = self.operations.iter().filter(|operation| {
            operation.key.kind != Kind::User && operation.key.action.sign() == sign
        });
        Phrase::join(
            fitting.map(|operation| operation.wording.short.clone()),
            ", ",
        )
    }

    /// Returns the roles that the principal gains or loses, including by having their account enabled or disabled.
    fn roles(&self, sign: Sign) -> Vec<RoleRef> {
        let Some(person) = self.person else {
            return Vec::new();
        };
        let of_effect = |effect: &Effect| match (*effect, sign) {
            (Effect::Add(role, _), Sign::Gives) | (Effect::Remove(role, _), Sign::Takes) => {
                vec![role]
            }
            (Effect::Enable(_), Sign::Gives) => person.roles_after.clone(),
            (Effect::Disable(_), Sign::Takes) => person.roles_before.clone(),
            _ => Vec::new(),
        };
        self.operations
            .iter()
            .flat_map(|operation| &operation.effects)
            .flat_map(of_effect)
            .collect()
    }

    /// Returns the roles that the principal gains or, in a drift report, should not have.
    fn roles_in_question(&self) -> Vec<RoleRef> {
        match self.report.is_drift() {
            true => self.roles(Sign::Takes),
            false => self.roles(Sign::Gives),
        }
    }

    /// Returns the role's permissions after the plan or, in a drift report, its live permissions.
    fn grants_of(&self, role: RoleRef) -> &PermissionSet {
        let role = &self.access().roles[role];
        match self.report.is_drift() {
            true => &role.permissions_before,
            false => &role.permissions_after,
        }
    }

    /// Returns the privileged permissions that the principal gains through `roles_in_question`.
    fn privileged(&self) -> PermissionSet {
        let Some(person) = self.person else {
            return PermissionSet::default();
        };
        let roles = self.roles_in_question();
        let through = PermissionSet::union(roles.iter().map(|&role| self.grants_of(role)));
        &person.privileged(self.access(), self.report.is_drift()) & &through
    }

    /// Describes what an apply will do. `ending` is the verb suffix: "s" for one person, and "" for several.
    fn as_planned(&self, ending: &'static str, privileged: &PermissionSet) -> Phrase {
        let of_account = self
            .operations
            .iter()
            .filter(|operation| operation.key.kind == Kind::User);
        let account = Phrase::join(
            of_account.map(|operation| operation.wording.short.clone()),
            ", ",
        );
        let (joined, left) = (
            self.joined_or_left(Sign::Gives),
            self.joined_or_left(Sign::Takes),
        );
        let joined = if self.does(Verb::Create) {
            joined
        } else {
            clause(phrase!("gain{}", ending), joined)
        };
        let mut clauses = vec![
            account,
            self.regained(ending),
            joined,
            self.with(privileged, Sign::Gives),
            clause(phrase!("lose{}", ending), left),
        ];
        if self.does(Verb::Disable) {
            clauses.push("their app keys stop working".into());
        } else {
            clauses.extend([self.logs(ending), self.what_remains(ending)]);
        }
        let when = if matches!(self.principal, Principal::Attribute(_)) {
            "at the next login"
        } else {
            ""
        };
        Phrase::join(clauses.into_iter().chain([when.into()]), "; ")
    }

    fn as_found(&self, ending: &'static str, privileged: &PermissionSet) -> Phrase {
        let found = self
            .operations
            .iter()
            .filter_map(|operation| operation.wording.as_drift.clone());
        let extra = clause("should not have".into(), self.joined_or_left(Sign::Takes));
        let missing = clause(phrase!("lack{}", ending), self.joined_or_left(Sign::Gives));
        Phrase::join(
            found.chain([
                extra,
                self.with(privileged, Sign::Takes),
                missing,
                self.logs(ending),
            ]),
            "; ",
        )
    }

    /// Names the roles that a re-enabled account gets back. No change in the plan mentions those roles.
    fn regained(&self, ending: &'static str) -> Phrase {
        let Some(person) = self.person.filter(|_| self.does(Verb::Enable)) else {
            return Phrase::default();
        };
        let old = person
            .roles_after
            .iter()
            .filter(|role| person.roles_before.contains(role));
        clause(phrase!("get{} back", ending), self.role_names(old.copied()))
    }

    fn role_names(&self, roles: impl Iterator<Item = RoleRef>) -> Phrase {
        Phrase::join(
            roles.map(|role| quoted(self.access().roles[role].name)),
            ", ",
        )
    }

    /// Names a permission that makes the change privileged. Returns nothing for the admin role, which needs no
    /// explanation, or for a new account, whose row has no room.
    fn with(&self, privileged: &PermissionSet, sign: Sign) -> Phrase {
        let is_admin = self
            .roles(sign)
            .iter()
            .any(|&role| self.access().roles[role].name == BUILT_IN_ROLES[0]);
        clause(
            "with".into(),
            if is_admin || self.does(Verb::Create) {
                Phrase::default()
            } else {
                Privileges::names(self.access().org, privileged, 1)
            },
        )
    }

    fn logs(&self, ending: &'static str) -> Phrase {
        let access = self.access();
        let changes_roles = self
            .operations
            .iter()
            .any(|operation| !operation.effects.is_empty());
        let Some(sides) = self
            .person
            .filter(|_| changes_roles)
            .and_then(|person| person.logs(access))
        else {
            return Phrase::default();
        };
        let [before, after] = sides
            .each_ref()
            .map(|side| access.log_scopes.log_access(side));
        let had_none = before == LogAccess::Matching(Vec::new());
        let logs = match self.report.is_drift() {
            true if had_none => Phrase::default(),
            true => phrase!("{} (the files say: {})", before.phrase(), after.phrase()),
            // If the person could read no logs before, restricted access is expected from the new role. Only access to
            // all logs is worth a mention.
            false if had_none && after != LogAccess::All => Phrase::default(),
            false if had_none => after.phrase(),
            false => phrase!("{} (was: {})", after.phrase(), before.phrase()),
        };
        // A new account's row lists only gains. In other rows, the logs need a verb or they could be read as a loss.
        if self.does(Verb::Create) {
            logs
        } else {
            clause(phrase!("read{}", ending), logs)
        }
    }

    /// Describes the access that the person still has, if the roles joined and left do not make that clear.
    fn what_remains(&self, ending: &'static str) -> Phrase {
        let access = self.access();
        let is_in_use = access.principals.is_enabled_before(self.principal)
            && access.principals.is_enabled_after(self.principal);
        let changes_roles = self
            .operations
            .iter()
            .any(|operation| matches!(operation.role_or_team, Some(RoleOrTeam::Role(_))));
        let Some(person) = self.person.filter(|_| is_in_use && changes_roles) else {
            return Phrase::default();
        };
        if person.roles_after.is_empty() {
            return "left with no role".into();
        }
        if person.before == person.after {
            return "same permissions as before".into();
        }
        let left = &PermissionSet::union(
            self.roles(Sign::Takes)
                .iter()
                .map(|&role| &access.roles[role].permissions_before),
        ) - &access.org.defaults;
        let kept_roles = person
            .roles_after
            .iter()
            .copied()
            .filter(|role| person.roles_before.contains(role));
        let kept = &left
            & &PermissionSet::union(
                kept_roles
                    .clone()
                    .map(|role| &access.roles[role].permissions_after),
            );
        let kept_privileges = &kept & &access.privileges.privileged;
        let (what, shown) = match kept_privileges.is_empty() {
            false => (
                Privileges::names(access.org, &kept_privileges, 1),
                kept_privileges,
            ),
            true if kept.len() * 2 > left.len() => ("most of that".into(), kept),
            true => return Phrase::default(),
        };
        let through =
            kept_roles.filter(|&role| !access.roles[role].permissions_after.is_disjoint(&shown));
        phrase!(
            "keep{} {} through {}",
            ending,
            what,
            self.role_names(through)
        )
    }
}

/// Joins a verb and its objects. Returns an empty phrase if there are no objects.
fn clause(verb: Phrase, objects: Phrase) -> Phrase {
    if objects.is_empty() {
        objects
    } else {
        phrase!("{} {}", verb, objects)
    }
}
