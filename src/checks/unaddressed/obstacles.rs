//! Explains why a line is unmet, and how to fix it.

use crate::config::MemberRef;
use crate::config::write::scalar;
use crate::diagnostic::Code;
use crate::model::{AccountIx, Principal};
use crate::resolve::{
    AccountMatch, DesiredRoleOrTeam, DesiredState, MemberPath, Outcome, Stop, UserSpec,
    how_to_distinguish, how_to_enable,
};
use crate::text::{Phrase, name, phrase, quoted};

/// Builds the [`Obstacle`] for each unmet line of a desired state.
#[derive(Clone, Copy)]
pub struct Obstacles<'w>(pub &'w DesiredState<'w>);

pub fn obstacle(code: Code, why: impl Into<Phrase>, advice: impl Into<Phrase>) -> Obstacle {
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
            AccountMatch::Several(candidates) => Some(self.ambiguous(line, candidates)),
            AccountMatch::Nobody => {
                let near = name(account_index.label_under_users(account));
                Some(obstacle(
                    Code::UnknownMember,
                    phrase!("no account matches, and {} is nearly that", &near),
                    phrase!(
                        "write {} if that is who you mean; {}",
                        near,
                        how_to_distinguish(account_index.label(account))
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

    /// Explains why the plan does not remove this principal from the role or team.
    pub fn to_removing(
        self,
        role_or_team: &DesiredRoleOrTeam<'_>,
        principal: Principal,
    ) -> Obstacle {
        self.0
            .stop(role_or_team, principal)
            .map_or_else(held, |stop| self.of_stop(&stop))
    }

    pub fn of_stop(self, stop: &Stop<'_>) -> Obstacle {
        match stop {
            Stop::IgnoredEntry(kind) => obstacle(
                Code::Ignored,
                phrase!(
                    "{} covers the {}",
                    name(format!("ignore.{}", kind.section())),
                    kind.noun()
                ),
                "make the change in Datadog, or stop ignoring it",
            ),
            Stop::IgnoredMember => ignored_member(),
            Stop::ExternallyOwned => obstacle(
                Code::ManagedTeam,
                "an outside source owns the team",
                "make the change there",
            ),
            Stop::FromSaml => obstacle(
                Code::FixedMembership,
                "SAML made that membership",
                "make the change in your identity provider, and then in Datadog",
            ),
            Stop::UnclearLine(found, path) => self.ambiguous(path.line, found.accounts()),
        }
    }

    fn ambiguous(self, line: &MemberRef, candidates: &[AccountIx]) -> Obstacle {
        let account_index = self.0.principals.account_index;
        obstacle(
            Code::AmbiguousMember,
            account_index.ambiguity(&line.who, candidates),
            account_index.how_to_choose(candidates),
        )
    }

    /// Explains why a line that lists someone is unmet. Returns `None` if the files themselves ask for this outcome.
    pub fn to_joining(
        self,
        outcome: &Outcome<'_>,
        line: &MemberRef,
        may_suggest: bool,
    ) -> Option<Obstacle> {
        let principals = &self.0.principals;
        Some(match outcome {
            Outcome::Counts
            | Outcome::Expired
            | Outcome::Outlasted(_)
            | Outcome::Excepted(_)
            | Outcome::Leaver(_)
            | Outcome::Watched => return None,
            Outcome::Contested(group) => contested(group),
            Outcome::Stopped(stop) => self.of_stop(stop),
            Outcome::Ambiguous(candidates) => self.ambiguous(line, candidates),
            &Outcome::Disabled(account) => {
                let spec = self.0.users.spec_of(Principal::Account(account));
                obstacle(
                    Code::DisabledMember,
                    "the account is disabled",
                    how_to_enable(account, spec, self.0.config, principals),
                )
            }
            Outcome::NoMatch if principals.ignores_text(&line.who.to_string()) => ignored_member(),
            Outcome::NoMatch => {
                let create: Phrase =
                    "list them under `users` to create one, or wait for their first SSO login"
                        .into();
                let advice = match may_suggest
                    .then(|| principals.guesses.nearest(&line.who))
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
        })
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
