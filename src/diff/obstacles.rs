//! Why something that the files ask for is unmet, and what ends that.

use crate::config::MemberRef;
use crate::config::write::scalar;
use crate::model::{AccountIx, Holder, Kind};
use crate::operation::Obstacle;
use crate::problem::Code;
use crate::resolve::{Claim, Found, Route, Wanted, WantedPlace, how_to_enable};
use crate::text::{Phrase, name, phrase, quoted};

/// Puts into words what stands in the way in one wanted org.
#[derive(Clone, Copy)]
pub struct Obstacles<'w>(pub &'w Wanted<'w>);

fn obstacle(code: Code, why: impl Into<Phrase>, advice: impl Into<Phrase>) -> Obstacle {
    Obstacle {
        code,
        why: why.into(),
        advice: advice.into(),
    }
}

fn ignored_member() -> Obstacle {
    obstacle(
        Code::Ignored,
        phrase!("{} covers them", name("ignore.members")),
        "take them out of that, or delete this line",
    )
}

/// What is left when nothing in the files or in Datadog is in the way.
fn held() -> Obstacle {
    obstacle(
        Code::Lockout,
        "that is held, since it would leave no admin",
        "approve the held admin, or list another",
    )
}

/// The role or team that Datadog lacks may be this other one. The line `has_expired`, or else is an exception.
pub fn renamed(missing: &WantedPlace<'_>, other: &WantedPlace<'_>, has_expired: bool) -> Obstacle {
    // A run that only expires access makes no rename, but the line must use the name that the files give.
    let other_name = other.entry.map_or(other.name, |entry| &entry.name.value);
    let why = phrase!(
        "Datadog has no such {}, and they are in {}, which may be it under another name",
        missing.kind().noun(),
        other.kind().mention(other_name)
    );
    let mut advice = phrase!(
        "if it is, write {} in place of {}",
        quoted(other_name),
        quoted(missing.name)
    );
    // A name on a user has no entry to take the key.
    if missing
        .standing
        .entry()
        .is_some_and(|entry| !entry.enrolment.is_whole_entry)
    {
        let key = name(format!("renamed_from: {}", scalar(other_name)));
        advice.push(phrase!(" or, before an apply creates that, add {}", key));
    }
    advice.push(match has_expired {
        true => "; otherwise delete this line",
        false => "; otherwise keep this line, and run again once it is created",
    });
    obstacle(Code::PossibleRename, why, advice)
}

impl Obstacles<'_> {
    /// Why a line that may mean this account does not count for it.
    pub fn of_the_line(
        self,
        found: &Found,
        account: AccountIx,
        line: &MemberRef,
    ) -> Option<Obstacle> {
        let people = self.0.holders.people;
        match found {
            Found::Several(candidates) => Some(obstacle(
                Code::AmbiguousMember,
                people.ambiguity(&line.who, candidates),
                people.how_to_choose(candidates),
            )),
            Found::Nobody => {
                let near = name(people.label_under_users(account));
                Some(obstacle(
                    Code::UnknownMember,
                    phrase!("no account matches, and {} is nearly that", &near),
                    phrase!(
                        "write {} if that is who you mean; otherwise delete this line",
                        near
                    ),
                ))
            }
            Found::One(_) | Found::Disabled(_) => None,
        }
    }

    /// Why an account that a claim marks as out stays enabled.
    pub fn to_disabling(self, found: &Found, account: AccountIx, claim: &Claim<'_>) -> Obstacle {
        if let Some(obstacle) = self.of_the_line(found, account, claim.route.line) {
            return obstacle;
        }
        if self.0.holders.is_ignored(Holder::Account(account)) {
            return ignored_member();
        }
        match claim.contested_by.and_then(Route::group) {
            Some(group) => contested(group),
            None => held(),
        }
    }

    /// Why a role's or a team's members are left as they are, as far as this holder goes.
    pub fn to_changing(self, place: &WantedPlace<'_>, holder: Holder) -> Obstacle {
        let kind = place.kind();
        if place.standing.is_ignored {
            let why = phrase!(
                "{} covers the {}",
                name(format!("ignore.{}", kind.section())),
                kind.noun()
            );
            obstacle(
                Code::Ignored,
                why,
                "make the change in Datadog, or stop ignoring it",
            )
        } else if place.entry.is_none() && kind == Kind::Team {
            obstacle(
                Code::ManagedTeam,
                "an outside source owns the team",
                "make the change there",
            )
        } else if place.fixed.contains(&holder) {
            obstacle(
                Code::FixedMembership,
                "SAML made that membership",
                "make the change in your identity provider, and then in Datadog",
            )
        } else if self.0.holders.is_ignored(holder) {
            ignored_member()
        } else if let Some((found, route)) = place.roster.unclear_line(holder) {
            let people = self.0.holders.people;
            obstacle(
                Code::AmbiguousMember,
                people.ambiguity(&route.line.who, found.accounts()),
                people.how_to_choose(found.accounts()),
            )
        } else {
            held()
        }
    }

    /// Why a listed holder is not added. There is none if the addition is only held, which a report says by itself.
    pub fn to_joining(self, place: &WantedPlace<'_>, holder: Holder) -> Option<Obstacle> {
        let claim = self.0.users.claim_of(holder);
        if let Some(group) = claim.and_then(|claim| claim.contested_by?.group()) {
            return Some(contested(group));
        }
        let is_left_alone = place.entry.is_none()
            || place.fixed.contains(&holder)
            || self.0.holders.is_ignored(holder);
        let is_left_alone = is_left_alone || place.roster.unclear_line(holder).is_some();
        is_left_alone.then(|| self.to_changing(place, holder))
    }

    /// Why a line has no single enabled account behind it.
    pub fn to_having_an_account(
        self,
        found: &Found,
        line: &MemberRef,
        may_suggest: bool,
    ) -> Obstacle {
        let (holders, who) = (&self.0.holders, &line.who);
        match (found, found.accounts().first()) {
            (Found::Several(candidates), _) => obstacle(
                Code::AmbiguousMember,
                holders.people.ambiguity(who, candidates),
                holders.people.how_to_choose(candidates),
            ),
            (_, Some(&account)) => {
                let claim = self.0.users.claim_of(Holder::Account(account));
                if let Some(group) = claim.and_then(|claim| claim.contested_by?.group()) {
                    return contested(group);
                }
                obstacle(
                    Code::DisabledMember,
                    "the account is disabled",
                    how_to_enable(account, claim, self.0.description, holders),
                )
            }
            (_, None) if holders.ignores_text(&who.to_string()) => ignored_member(),
            (_, None) => {
                let create: Phrase =
                    "list them under `users` to create one, or wait for their first SSO login"
                        .into();
                let advice = match may_suggest.then(|| holders.people.nearest(who)).flatten() {
                    Some(near) => phrase!(
                        "write {} if that is who you mean; otherwise {}",
                        name(near),
                        create
                    ),
                    None => create,
                };
                obstacle(Code::UnknownMember, "there is no such account", advice)
            }
        }
    }
}

fn contested(group: &str) -> Obstacle {
    let (group, key) = (name(format!("group:{group}")), name("disabled: false"));
    obstacle(
        Code::Overruled,
        phrase!(
            "{} marks them as out, and their own entry says {}",
            &group,
            &key
        ),
        phrase!("take them out of {}, or delete that {}", group, key),
    )
}
