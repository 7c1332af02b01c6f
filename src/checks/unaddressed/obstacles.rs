//! Explains why a line is unmet, and how to fix it.

use crate::config::MemberRef;
use crate::config::write::scalar;
use crate::diagnostic::Code;
use crate::model::{AccountIx, Kind, Principal};
use crate::resolve::{
    AccountMatch, DesiredRoleOrTeam, DesiredState, MemberPath, UserSpec, how_to_enable,
};
use crate::text::{Phrase, name, phrase, quoted};

/// Builds the [`Obstacle`] for each unmet line of a desired state.
#[derive(Clone, Copy)]
pub struct Obstacles<'w>(pub &'w DesiredState<'w>);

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

/// The fallback if neither the files nor Datadog explain an unmet line: the removal is held to keep an admin.
fn held() -> Obstacle {
    obstacle(
        Code::Lockout,
        "that is held, since it would leave no admin",
        "approve the held admin, or list another",
    )
}

/// Returns the obstacle that `missing`, which Datadog lacks, may be `other` under another name.
/// `has_expired` is true for an expired line, and false for an exception.
pub fn renamed(
    missing: &DesiredRoleOrTeam<'_>,
    other: &DesiredRoleOrTeam<'_>,
    has_expired: bool,
) -> Obstacle {
    // `--only-expired` renames nothing, but the advice must still use the name from the files.
    let other_name = other.entry.map_or(other.name, |entry| &entry.name.value);
    let why = phrase!(
        "Datadog has no such {}, and they are in {}, which may be it under another name",
        missing.kind().noun(),
        other.kind().display_name(other_name)
    );
    let mut advice = phrase!(
        "if it is, write {} in place of {}",
        quoted(other_name),
        quoted(missing.name)
    );
    // An implicit entry is not written in any file, so the user cannot add `renamed_from` to it.
    if missing
        .management
        .entry()
        .is_some_and(|entry| !entry.assignments.is_implicit)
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
    /// Explains why the line does not resolve to `account`: it is ambiguous, or matches nobody. Otherwise `None`.
    pub fn to_matching(
        self,
        found: &AccountMatch,
        account: AccountIx,
        line: &MemberRef,
    ) -> Option<Obstacle> {
        let account_index = self.0.principals.account_index;
        match found {
            AccountMatch::Several(candidates) => Some(obstacle(
                Code::AmbiguousMember,
                account_index.ambiguity(&line.who, candidates),
                account_index.how_to_choose(candidates),
            )),
            AccountMatch::Nobody => {
                let near = name(account_index.label_under_users(account));
                Some(obstacle(
                    Code::UnknownMember,
                    phrase!("no account matches, and {} is nearly that", &near),
                    phrase!(
                        "write {} if that is who you mean; otherwise delete this line",
                        near
                    ),
                ))
            }
            AccountMatch::One(_) | AccountMatch::Disabled(_) => None,
        }
    }

    /// Explains why a leaver's account stays enabled.
    pub fn to_disabling(
        self,
        found: &AccountMatch,
        account: AccountIx,
        spec: &UserSpec<'_>,
    ) -> Obstacle {
        if let Some(obstacle) = self.to_matching(found, account, spec.path.line) {
            return obstacle;
        }
        if self.0.principals.is_ignored(Principal::Account(account)) {
            return ignored_member();
        }
        match spec.contested_by.and_then(MemberPath::group) {
            Some(group) => contested(group),
            None => held(),
        }
    }

    /// Explains why the plan does not change this principal's membership in the role or team.
    pub fn to_changing(
        self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        principal: Principal,
    ) -> Obstacle {
        let kind = role_or_team.kind();
        if role_or_team.management.is_ignored {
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
        } else if role_or_team.entry.is_none() && kind == Kind::Team {
            obstacle(
                Code::ManagedTeam,
                "an outside source owns the team",
                "make the change there",
            )
        } else if role_or_team.externally_managed.contains(&principal) {
            obstacle(
                Code::FixedMembership,
                "SAML made that membership",
                "make the change in your identity provider, and then in Datadog",
            )
        } else if self.0.principals.is_ignored(principal) {
            ignored_member()
        } else if let Some((found, path)) = role_or_team.members.unclear_line(principal) {
            let account_index = self.0.principals.account_index;
            obstacle(
                Code::AmbiguousMember,
                account_index.ambiguity(&path.line.who, found.accounts()),
                account_index.how_to_choose(found.accounts()),
            )
        } else {
            held()
        }
    }

    /// Explains why a listed principal is not added.
    /// Returns `None` if the addition is only held, because the report lists held changes separately.
    pub fn to_joining(
        self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        principal: Principal,
    ) -> Option<Obstacle> {
        let spec = self.0.users.spec_of(principal);
        if let Some(group) = spec.and_then(|spec| spec.contested_by?.group()) {
            return Some(contested(group));
        }
        let is_left_alone = role_or_team.entry.is_none()
            || role_or_team.externally_managed.contains(&principal)
            || self.0.principals.is_ignored(principal);
        let is_left_alone = is_left_alone || role_or_team.members.unclear_line(principal).is_some();
        is_left_alone.then(|| self.to_changing(role_or_team, principal))
    }

    /// Explains why a line does not match exactly one enabled account.
    pub fn to_having_an_account(
        self,
        found: &AccountMatch,
        line: &MemberRef,
        may_suggest: bool,
    ) -> Obstacle {
        let (principals, who) = (&self.0.principals, &line.who);
        match (found, found.accounts().first()) {
            (AccountMatch::Several(candidates), _) => obstacle(
                Code::AmbiguousMember,
                principals.account_index.ambiguity(who, candidates),
                principals.account_index.how_to_choose(candidates),
            ),
            (_, Some(&account)) => {
                let spec = self.0.users.spec_of(Principal::Account(account));
                if let Some(group) = spec.and_then(|spec| spec.contested_by?.group()) {
                    return contested(group);
                }
                obstacle(
                    Code::DisabledMember,
                    "the account is disabled",
                    how_to_enable(account, spec, self.0.config, principals),
                )
            }
            (_, None) if principals.ignores_text(&who.to_string()) => ignored_member(),
            (_, None) => {
                let create: Phrase =
                    "list them under `users` to create one, or wait for their first SSO login"
                        .into();
                let advice = match may_suggest
                    .then(|| principals.account_index.nearest(who))
                    .flatten()
                {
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

/// The reason why a line is unmet.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Obstacle {
    pub code: Code,
    pub why: Phrase,
    /// The edit or action that removes the obstacle.
    pub advice: Phrase,
}
