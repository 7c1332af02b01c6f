//! Likely typos: a reference that matches nothing, and nearly names something that the plan changes.
//!
//! Otherwise it is only out of date, and holds nothing up. A slip in what lists something is a refusal, which a person
//! may overrule. A slip in what protects something is an error.

mod changed;
mod dangling;

use std::collections::BTreeSet;

use crate::config::{MemberRef, PermissionRef, Text};
use crate::model::{AccountIx, Holder, Kind, Permission, PermissionSet, Place, RoleRef};
use crate::operation::Operation;
use crate::problem::{Code, Findings, Problem, Problems, Span};
use crate::resolve::{Catalogue, NewAccount, Wanted, WantedPlace};
use crate::text::{
    Patterns, Phrase, code, fold, is_guess_at_address, is_misspelling, is_near_address, name,
    nearest, nearly_fits, phrase, quoted,
};
use changed::{Changed, Impact, loses_a_permission};
use dangling::Dangling;

/// Compares each reference that matches nothing with what the `operations` change. They are made only if there is one.
pub fn check<'a>(
    wanted: &'a Wanted<'a>,
    operations: impl FnOnce() -> Vec<Operation<'a>>,
    problems: &mut Problems,
    findings: &mut Findings,
) {
    let catalogue = Catalogue::new(wanted.org, wanted.description);
    let dangling = dangling::collect(wanted, &catalogue);
    if dangling.is_empty() {
        return;
    }
    let changed = Changed::new(wanted, &operations());
    let check = Check {
        wanted,
        bystanders: changed.bystanders(wanted),
        changed,
    };
    for reference in dangling {
        match reference {
            Dangling::Member(line) => findings.blocks.extend(check.member(line)),
            Dangling::NewName(kind, name) => findings.blocks.extend(check.new_name(kind, name)),
            Dangling::IgnoredName(kind, written) => check.ignored_name(kind, written, problems),
            Dangling::IgnoredMember(member) => check.ignored_member(member, problems),
            Dangling::Exception(place, line) => {
                check.exception(&wanted.place(place), line, problems)
            }
            Dangling::Permission(role, reference) => {
                check.permission(role, reference, &catalogue, problems)
            }
        }
    }
}

struct Check<'a> {
    wanted: &'a Wanted<'a>,
    changed: Changed,
    bystanders: BTreeSet<AccountIx>,
}

impl Check<'_> {
    fn accounts(&self, impact: Impact) -> impl Iterator<Item = AccountIx> + '_ {
        self.changed
            .accounts
            .iter()
            .filter(move |(_, own)| **own == impact)
            .map(|(&account, _)| account)
    }

    fn places(&self, kind: Kind, impact: Impact) -> impl Iterator<Item = WantedPlace<'_>> + Clone {
        let fitting = self
            .changed
            .places
            .iter()
            .filter(move |(place, own)| place.kind() == kind && **own == impact);
        fitting.map(|(&place, _)| self.wanted.place(place))
    }

    fn member(&self, line: &MemberRef) -> Option<Problem> {
        let (holders, who) = (&self.wanted.holders, &line.who);
        let is_near = |&account: &AccountIx| holders.people.is_nearly(account, who);
        let bystanders = self.bystanders.iter().copied().filter(is_near);
        let mut losers = self
            .accounts(Impact::TakesFrom)
            .filter(is_near)
            .chain(bystanders.filter(|&account| loses_a_permission(self.wanted, account)));
        if let Some(loser) = losers.next() {
            let message = phrase!(
                "{} matches no account, and the plan takes access from {}",
                name(who),
                name(holders.people.label(loser))
            );
            return Some(likely_typo(line.at, message, "correct the entry"));
        }
        let is_a_leavers = holders
            .stand_in_for(who)
            .is_some_and(|holder| holders.is_leaving(holder));
        let mut gainers = self.accounts(Impact::Changes).filter(|_| is_a_leavers);
        if let Some(gainer) = gainers.find(|&account| holders.people.may_be_meant_by(account, who))
        {
            let message = phrase!(
                "the leaver {} matches no account, and the plan gives access to {}",
                name(who),
                name(holders.people.label(gainer))
            );
            return Some(likely_typo(line.at, message, "correct the entry"));
        }
        let written = who.to_string();
        // A line with the email of a new service account would come to mean that account.
        let may_be_meant = |new: &&NewAccount<'_>| {
            if new.is_service {
                new.email == written
            } else {
                is_near_address(new.email, &written)
            }
        };
        let new = holders
            .new_accounts
            .iter()
            .filter(|_| holders.created_for(line).is_none())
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
                "correct one of the two",
            ),
        })
    }

    /// Whoever is in already is unmet. Here, the slip would let someone in.
    fn exception(&self, place: &WantedPlace<'_>, line: &MemberRef, problems: &mut Problems) {
        let (holders, written) = (&self.wanted.holders, line.who.to_string());
        // An address that the files also list is that of someone who has no account yet.
        let mut listed = self.wanted.description.member_entries();
        let may_be_a_guess = !listed.any(|other| other.who == line.who);
        let is_meant = |&&holder: &&Holder| {
            let is_near = match holder.account() {
                Some(account) => holders.people.is_nearly(account, &line.who),
                None => is_near_address(&written, holders.label(holder)),
            };
            let is_guessed = |email: &str| is_guess_at_address(&written, &fold(email));
            is_near || (may_be_a_guess && holders.email(holder).is_some_and(is_guessed))
        };
        let mut joining = place
            .roster
            .members
            .iter()
            .filter(|&&holder| !place.has_now(holder));
        if let Some(meant) = joining.find(is_meant).map(|&holder| holders.label(holder)) {
            let message = phrase!(
                "{} under `except_members` matches no account, and the plan adds {} to {}",
                name(&written),
                name(meant),
                place.mention()
            );
            problems.error(Problem::at(
                line.at,
                message,
                phrase!(
                    "did you mean {}? Delete the line if it is out of date",
                    code(meant)
                ),
            ));
        }
    }

    fn new_name(&self, kind: Kind, name: &Text) -> Option<Problem> {
        let lead = phrase!("{} matches no {}", kind.mention(&name.value), kind.noun());
        let mut pruned = self
            .places(kind, Impact::TakesFrom)
            .filter(|place| place.standing.is_pruned());
        if let Some(meant) = pruned.find(|place| is_misspelling(&name.value, place.name)) {
            return Some(likely_typo(
                name.at,
                phrase!("{}, and the plan prunes {}", &lead, meant.mention()),
                "correct the name, or add `renamed_from`",
            ));
        }
        // A parent whose name is mistyped becomes unlisted, and then lends what it has in Datadog instead.
        let is_unlisted = |parent: &Text| {
            !self
                .wanted
                .roles
                .values()
                .any(|role| role.entry.is_some() && role.name == parent.value)
        };
        let changing = self.changed.permissions.iter().filter(|(role, changed)| {
            kind == Kind::Role && role.live().is_some() && !changed.is_empty()
        });
        changing
            .filter_map(|(&role, _)| self.wanted.roles[role].entry)
            .find_map(|child| {
                let parent = child.extends.iter().find(|parent| {
                    is_misspelling(&name.value, &parent.value) && is_unlisted(parent)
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

    fn ignored_name(&self, kind: Kind, written: &Text, problems: &mut Problems) {
        let text = written.value.as_str();
        // Several names may be in one string, and a team may be named by its name in place of its handle.
        let parts = Patterns::new(text.split([',', ';', '|']).chain([text]));
        let is_named = |place: &WantedPlace<'_>| {
            parts.matches(place.name_now())
                || matches!(place.place, Place::Team(team) if parts.matches(&self.wanted.teams[team].name))
        };
        let shrinking = self.places(kind, Impact::TakesFrom);
        if let Some(meant) = shrinking
            .clone()
            .find(|place| is_named(place) || nearly_fits(text, place.name_now()))
        {
            problems.error(slip(written.at, text, Impact::TakesFrom, meant.name_now()));
        } else if let Some(meant) = self
            .places(kind, Impact::Changes)
            .find(|place| is_named(place) || is_plain_slip(text, place.name_now()))
        {
            problems.error(slip(written.at, text, Impact::Changes, meant.name_now()));
        } else if let Some(close) = nearest(text, shrinking.map(|place| place.name_now())) {
            problems.warn(
                Code::UnmatchedIgnore,
                slip(written.at, text, Impact::TakesFrom, close),
            );
        }
    }

    fn ignored_member(&self, member: &MemberRef, problems: &mut Problems) {
        let (people, written) = (self.wanted.holders.people, member.who.to_string());
        let may_be_meant = |&account: &AccountIx| {
            let live = &people.org.accounts[account];
            let is_part_of_email =
                live.email.split('@').next() == Some(&written) || live.email.ends_with(&written);
            is_part_of_email
                || Patterns::new([written.as_str()]).matches(&live.name)
                || people.is_nearly(account, &member.who)
                || nearly_fits(&written, people.label(account))
        };
        let losing = self
            .accounts(Impact::TakesFrom)
            .find(may_be_meant)
            .map(|account| (Impact::TakesFrom, account));
        let gaining = || {
            self.accounts(Impact::Changes)
                .find(|&account| is_plain_slip(&written, people.label(account)))
                .map(|account| (Impact::Changes, account))
        };
        if let Some((impact, account)) = losing.or_else(gaining) {
            problems.error(slip(member.at, &written, impact, people.label(account)));
        }
    }

    fn permission(
        &self,
        role: Option<RoleRef>,
        reference: &PermissionRef,
        catalogue: &Catalogue<'_>,
        problems: &mut Problems,
    ) {
        let text = &reference.text;
        let unknown = Problem {
            at: Some(reference.at),
            ..catalogue.unknown(text, catalogue.named(text))
        };
        let changed = self
            .changed
            .permissions
            .iter()
            .filter(|(other, _)| role.is_none_or(|role| role == **other));
        let changed = PermissionSet::union(changed.map(|(_, permissions)| permissions));
        let is_meant = |permission: &&Permission| {
            let closest = nearest(text, [permission.name.as_str(), &permission.display_name]);
            nearly_fits(text, &permission.name)
                || closest.is_some_and(|word| strsim::damerau_levenshtein(text, word) <= 2)
        };
        // No permission was ever named like a set, so that cannot be one that has been retired.
        let was_never_one =
            text.contains(':') || self.wanted.description.permission_sets.contains_key(text);
        let is_ambiguous = !catalogue.named(text).is_empty();
        if let Some(meant) = changed
            .iter()
            .filter_map(|permission| self.wanted.org.permissions.get(permission))
            .find(is_meant)
            .filter(|_| !is_ambiguous)
        {
            problems.error(Problem {
                help: phrase!(
                    "did you mean {}? The plan would change it",
                    code(&meant.name)
                ),
                ..unknown
            });
        } else if was_never_one || is_ambiguous {
            problems.error(unknown);
        } else {
            let help = phrase!(
                "if Datadog has retired it, delete the entry; otherwise, {}",
                &unknown.help
            );
            problems.warn(Code::UnknownPermission, Problem { help, ..unknown });
        }
    }
}

/// Where the plan takes nothing, only a plain misspelling stops it, of a name or of a pattern that is not tiny.
fn is_plain_slip(written: &str, real: &str) -> bool {
    let is_pattern =
        written.contains('*') && written.len() > 5 && !fold(written).contains(&*fold(real));
    is_misspelling(written, real)
        || (is_pattern
            && !written.contains(|c: char| c.is_ascii_digit())
            && nearly_fits(written, real))
}

fn likely_typo(at: Span, message: Phrase, help: &'static str) -> Problem {
    Problem {
        at: Some(at),
        ..Problem::coded(Code::LikelyTypo, message, help)
    }
}

fn slip(at: Span, written: &str, impact: Impact, meant: &str) -> Problem {
    let verb = match impact {
        Impact::Changes => "changes",
        Impact::TakesFrom => "takes from",
    };
    Problem::at(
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
            codes(&with("retired").findings.warnings),
            ["unknown_permission"]
        );
        assert!(with("gama").errors[0].contains("did you mean `gamma`?"));
    }
}
