//! Finds likely typos: references that match nothing, but resemble the name of something that the plan changes.
//!
//! Any other reference that matches nothing is only out of date, and does not stop the run.
//! A typo in a member or in the name of a role or team is a refusal, which a person may overrule.
//! A typo in `ignore` or in an exception is an error, because those lines protect something.

mod changed;
mod dangling;

use std::collections::BTreeSet;

use crate::config::{MemberRef, PermissionRef, RoleOrTeamEntry, Text};
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Span};
use crate::diff::Changes;
use crate::model::{AccountIx, Kind, Permission, PermissionSet, Principal, RoleOrTeam, RoleRef};
use crate::renames::meant_by_deletion;
use crate::resolve::{Catalogue, DesiredRoleOrTeam, DesiredState, NewAccount, how_to_distinguish};
use crate::similar_names::{
    contains_name, is_address_typo, is_near_permission, is_similar_name, nearest,
};
use crate::text::{Patterns, Phrase, code, fold, name, phrase, quoted};
use changed::{Changed, Impact, loses_a_permission};
use dangling::Dangling;

/// Compares each reference that matches nothing with the things that the plan changes.
pub fn check(changes: &Changes<'_>, diagnostics: &mut Diagnostics) {
    let desired = changes.desired;
    let catalogue = Catalogue::new(desired.org, desired.config);
    let dangling = dangling::collect(desired, &catalogue);
    if dangling.is_empty() {
        return;
    }
    let changed = Changed::new(desired, &changes.operations);
    let check = TypoCheck {
        desired,
        indirect_losers: changed.indirect_losers(desired),
        changed,
    };
    for reference in dangling {
        match reference {
            Dangling::Deletion(entry) => check.deletion(entry, diagnostics),
            Dangling::Member(line) => diagnostics.refusals.extend(check.member(line)),
            Dangling::NewName(kind, name) => {
                diagnostics.refusals.extend(check.new_name(kind, name))
            }
            Dangling::IgnoredName(kind, written) => check.ignored_name(kind, written, diagnostics),
            Dangling::IgnoredMember(member) => check.ignored_member(member, diagnostics),
            Dangling::Exception(role_or_team, line) => {
                check.exception(&desired.role_or_team(role_or_team), line, diagnostics)
            }
            Dangling::Permission(role, reference) => {
                check.permission(role, reference, &catalogue, diagnostics)
            }
        }
    }
}

struct TypoCheck<'a> {
    desired: &'a DesiredState<'a>,
    changed: Changed,
    indirect_losers: BTreeSet<AccountIx>,
}

impl TypoCheck<'_> {
    fn accounts(&self, impact: Impact) -> impl Iterator<Item = AccountIx> + '_ {
        self.changed
            .accounts
            .iter()
            .filter(move |(_, own)| **own == impact)
            .map(|(&account, _)| account)
    }

    fn roles_and_teams(
        &self,
        kind: Kind,
        impact: Impact,
    ) -> impl Iterator<Item = DesiredRoleOrTeam<'_>> + Clone {
        let fitting = self
            .changed
            .roles_and_teams
            .iter()
            .filter(move |(role_or_team, own)| role_or_team.kind() == kind && **own == impact);
        fitting.map(|(&role_or_team, _)| self.desired.role_or_team(role_or_team))
    }

    fn member(&self, line: &MemberRef) -> Option<Diagnostic> {
        let (principals, who) = (&self.desired.principals, &line.who);
        let is_near = |&account: &AccountIx| principals.guesses.may_be_typo_for(account, who);
        let indirect_losers = self.indirect_losers.iter().copied().filter(is_near);
        let mut losers = self
            .accounts(Impact::TakesFrom)
            .filter(is_near)
            .chain(indirect_losers.filter(|&account| loses_a_permission(self.desired, account)));
        if let Some(loser) = losers.next() {
            let message = phrase!(
                "{} matches no account, and the plan takes access from {}",
                name(who),
                name(principals.account_index.label(loser))
            );
            return Some(likely_typo(
                line.at,
                message,
                correct_or_distinguish(principals.account_index.label(loser)),
            ));
        }
        let is_a_leavers = principals
            .principal_without_account(who)
            .is_some_and(|principal| principals.is_leaving(principal));
        let mut gainers = self.accounts(Impact::Changes).filter(|_| is_a_leavers);
        if let Some(gainer) =
            gainers.find(|&account| principals.guesses.may_be_meant_by(account, who))
        {
            let message = phrase!(
                "the leaver {} matches no account, and the plan gives access to {}",
                name(who),
                name(principals.account_index.label(gainer))
            );
            return Some(likely_typo(
                line.at,
                message,
                correct_or_distinguish(principals.account_index.label(gainer)),
            ));
        }
        let written = who.to_string();
        // After the apply, a line with the email of a new service account would match that service account.
        let may_be_meant = |new: &&NewAccount<'_>| {
            if new.is_service {
                new.email == written
            } else {
                principals.guesses.may_be_same(who, new.email)
            }
        };
        let new = principals
            .new_accounts
            .iter()
            .filter(|_| principals.created_for(line).is_none())
            .find(may_be_meant)?;
        Some(match new.is_service {
            true => likely_typo(
                line.at,
                phrase!(
                    "{} is listed and has no account, so that entry would come to mean {}, which is created with that email",
                    name(who),
                    name(&new.label)
                ),
                "list that person under `users`, or give the service account another email",
            ),
            false => likely_typo(
                line.at,
                phrase!(
                    "{} would be created, and {} is listed and has no account",
                    name(&new.label),
                    name(who)
                ),
                phrase!("correct one of the two; {}", how_to_distinguish(&new.label)),
            ),
        })
    }

    /// Reports an error if an unmatched `except_members` line resembles someone whom the plan adds.
    /// If the person is already a member, the line is reported as unmet instead.
    fn exception(
        &self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        line: &MemberRef,
        diagnostics: &mut Diagnostics,
    ) {
        let (principals, written) = (&self.desired.principals, line.who.to_string());
        let is_meant = |&&principal: &&Principal| may_be_excepted_by(self.desired, principal, line);
        let mut joining = role_or_team
            .members
            .after
            .iter()
            .filter(|&&principal| !role_or_team.has_now(principal));
        if let Some(meant) = joining
            .find(is_meant)
            .map(|&principal| principals.label(principal))
        {
            let message = phrase!(
                "{} under `except_members` matches no account, and the plan adds {} to {}",
                name(&written),
                name(meant),
                role_or_team.display_name()
            );
            diagnostics.error(Diagnostic::at(
                line.at,
                message,
                phrase!(
                    "did you mean {}? Delete the line if it is out of date; {}",
                    code(meant),
                    how_to_distinguish(meant)
                ),
            ));
        }
    }

    fn new_name(&self, kind: Kind, name: &Text) -> Option<Diagnostic> {
        let lead = phrase!(
            "{} matches no {}",
            kind.display_name(&name.value),
            kind.noun()
        );
        let mut pruned = self
            .roles_and_teams(kind, Impact::TakesFrom)
            .filter(|role_or_team| role_or_team.management.is_pruned());
        if let Some(meant) =
            pruned.find(|role_or_team| is_similar_name(&name.value, role_or_team.name))
        {
            return Some(likely_typo(
                name.at,
                phrase!("{}, and the plan prunes {}", &lead, meant.display_name()),
                "correct the name, or add `renamed_from`",
            ));
        }
        // A typo in a parent role's name makes the real parent unlisted.
        // Its child roles then inherit the parent's live permissions instead of those in the files.
        let is_unlisted = |parent: &Text| {
            !self
                .desired
                .roles
                .values()
                .any(|role| role.entry.is_some() && role.name == parent.value)
        };
        let changing = self.changed.permissions.iter().filter(|(role, changed)| {
            kind == Kind::Role && role.live().is_some() && !changed.is_empty()
        });
        changing
            .filter_map(|(&role, _)| self.desired.roles[role].entry)
            .find_map(|child| {
                let parent = child.extends.iter().find(|parent| {
                    is_similar_name(&name.value, &parent.value) && is_unlisted(parent)
                })?;
                let message = phrase!(
                    "{}, and the plan changes {}, which extends the unlisted {}",
                    &lead,
                    quoted(&child.name.value),
                    quoted(&parent.value)
                );
                Some(likely_typo(name.at, message, "correct the name"))
            })
    }

    fn deletion(&self, entry: RoleOrTeamEntry<'_>, diagnostics: &mut Diagnostics) {
        if let Some(meant) = meant_by_deletion(entry, self.desired) {
            let message = phrase!(
                "there is no {} to delete, and no file lists {}, which stays",
                entry.kind.titled(&entry.name.value),
                meant.display_name()
            );
            let help = phrase!(
                "write {} if that is the one to delete; otherwise delete this entry",
                code(meant.name)
            );
            diagnostics.warn_once(
                Code::UnmatchedDelete,
                Diagnostic::at(entry.name.at, message, help),
            );
        }
    }

    fn ignored_name(&self, kind: Kind, written: &Text, diagnostics: &mut Diagnostics) {
        let text = written.value.as_str();
        // The author may have put several names in one string, or written a team's name instead of its handle.
        let parts = Patterns::new(text.split([',', ';', '|']).chain([text]));
        let is_named = |role_or_team: &DesiredRoleOrTeam<'_>| {
            parts.matches(role_or_team.name_now())
                || matches!(role_or_team.reference, RoleOrTeam::Team(team) if parts.matches(&self.desired.teams[team].name))
        };
        let shrinking = self.roles_and_teams(kind, Impact::TakesFrom);
        if let Some(meant) = shrinking.clone().find(|role_or_team| {
            is_named(role_or_team)
                || is_similar_name(text, role_or_team.name_now())
                || contains_name(text, role_or_team.name_now())
        }) {
            diagnostics.error(typo(written.at, text, Impact::TakesFrom, meant.name_now()));
        } else if let Some(meant) =
            self.roles_and_teams(kind, Impact::Changes)
                .find(|role_or_team| {
                    is_named(role_or_team) || is_similar_name(text, role_or_team.name_now())
                })
        {
            diagnostics.error(typo(written.at, text, Impact::Changes, meant.name_now()));
        } else if let Some(close) =
            nearest(text, shrinking.map(|role_or_team| role_or_team.name_now()))
        {
            diagnostics.warn_once(
                Code::UnmatchedIgnore,
                typo(written.at, text, Impact::TakesFrom, close),
            );
        }
    }

    fn ignored_member(&self, member: &MemberRef, diagnostics: &mut Diagnostics) {
        let (account_index, written) = (
            self.desired.principals.account_index,
            member.who.to_string(),
        );
        let is_similar = |account: AccountIx| match written.contains('*') {
            true => is_similar_name(&written, account_index.label(account)),
            false => self
                .desired
                .principals
                .guesses
                .may_be_typo_for(account, &member.who),
        };
        let may_be_meant = |&account: &AccountIx| {
            let live = &account_index.org.accounts[account];
            let is_part_of_email =
                live.email.split('@').next() == Some(&written) || live.email.ends_with(&written);
            is_part_of_email
                || Patterns::new([written.as_str()]).matches(&live.name)
                || is_similar(account)
                || contains_name(&written, account_index.label(account))
        };
        let losing = self
            .accounts(Impact::TakesFrom)
            .find(may_be_meant)
            .map(|account| (Impact::TakesFrom, account));
        let gaining = || {
            self.accounts(Impact::Changes)
                .find(|&account| is_similar(account))
                .map(|account| (Impact::Changes, account))
        };
        if let Some((impact, account)) = losing.or_else(gaining) {
            diagnostics.error(typo(
                member.at,
                &written,
                impact,
                account_index.label(account),
            ));
        }
    }

    fn permission(
        &self,
        role: Option<RoleRef>,
        reference: &PermissionRef,
        catalogue: &Catalogue<'_>,
        diagnostics: &mut Diagnostics,
    ) {
        let text = &reference.text;
        let unknown = Diagnostic {
            at: Some(reference.at),
            ..catalogue.unknown(text, catalogue.named(text))
        };
        let changed = self
            .changed
            .permissions
            .iter()
            .filter(|(other, _)| role.is_none_or(|role| role == **other));
        let changed = PermissionSet::union(changed.map(|(_, permissions)| permissions));
        let is_meant = |permission: &&Permission| is_near_permission(text, permission);
        // No permission was ever named like a permission set, so such a name cannot be a retired permission.
        let was_never_one =
            text.contains(':') || self.desired.config.permission_sets.contains_key(text);
        let is_ambiguous = !catalogue.named(text).is_empty();
        if let Some(meant) = changed
            .iter()
            .filter_map(|permission| self.desired.org.permissions.get(permission))
            .find(is_meant)
            .filter(|_| !is_ambiguous)
        {
            diagnostics.error(Diagnostic {
                help: phrase!(
                    "did you mean {}? The plan would change it",
                    code(&meant.name)
                ),
                ..unknown
            });
        } else if was_never_one || is_ambiguous {
            diagnostics.error(unknown);
        } else {
            let help = phrase!(
                "if Datadog has retired it, delete the entry; otherwise, {}",
                &unknown.help
            );
            diagnostics.warn_once(Code::UnknownPermission, Diagnostic { help, ..unknown });
        }
    }
}

fn likely_typo(at: Span, message: Phrase, help: impl Into<Phrase>) -> Diagnostic {
    Diagnostic {
        at: Some(at),
        ..Diagnostic::coded(Code::LikelyTypo, message, help)
    }
}

fn correct_or_distinguish(other: &str) -> Phrase {
    phrase!("correct the entry; {}", how_to_distinguish(other))
}

/// True if an exception that matches no account may be meant for the principal.
pub fn may_be_excepted_by(
    desired: &DesiredState<'_>,
    principal: Principal,
    line: &MemberRef,
) -> bool {
    let principals = &desired.principals;
    let is_similar = match principal.account() {
        Some(account) => principals.guesses.may_be_typo_for(account, &line.who),
        None => principals
            .guesses
            .may_be_same(&line.who, principals.label(principal)),
    };
    // An address that the files also list is nobody's guess at a name. It belongs to someone who has no account yet.
    let is_listed = || {
        desired
            .config
            .member_lines()
            .any(|other| other.who == line.who)
    };
    let is_typo = || {
        line.who
            .address()
            .zip(principals.email(principal))
            .is_none_or(|(typed, real)| is_address_typo(typed, &fold(real)))
    };
    is_similar && (is_typo() || !is_listed())
}

fn typo(at: Span, written: &str, impact: Impact, meant: &str) -> Diagnostic {
    let verb = match impact {
        Impact::Changes => "changes",
        Impact::TakesFrom => "takes from",
    };
    Diagnostic::at(
        at,
        phrase!(
            "{} under `ignore` matches nothing, and the plan {} {}",
            code(written),
            verb,
            name(meant)
        ),
        format!(
            "did you mean `{meant}`? Give each name an entry of its own, and delete one that is out of date"
        ),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::{codes, org, plan};

    #[test]
    fn an_exception_that_matches_nothing_is_stale_unless_the_plan_changes_its_like() {
        let with = |except: &str| {
            plan(
                org(),
                &format!(
                    "roles: [{{name: Ops, permissions: [alpha, beta, gamma], except: {except}}}]"
                ),
            )
        };
        assert_eq!(
            codes(&with("retired").diagnostics.warnings),
            ["unknown_permission"]
        );
        assert!(with("gama").errors[0].contains("did you mean `gamma`?"));
    }
}
