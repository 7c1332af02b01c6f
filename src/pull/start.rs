//! How the files differ from the org before a pull, and the check that edited files are no worse.

use std::collections::HashSet;

use indexmap::IndexSet;

use super::expiries::Expiries;
use super::search::{EntryName, Failure};
use super::with_edited;
use crate::checks::{Unmet, Wants, Watched};
use crate::config::Sources;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::diff::Changes;
use crate::model::{Kind, Saml};
use crate::operation::{ChangeKey, Heading, Verb, Wording};
use crate::resolve::{AccountIndex, DesiredState, Scope};
use crate::text::{name, phrase};

/// The files before any edit, and how they differ from the org.
pub struct Start<'a> {
    pub sources: &'a Sources,
    pub changes: &'a Changes<'a>,
    pub scope: Scope,
    pub saml: &'a Saml,
    pub differences: Vec<Difference>,
    pub watched: Vec<EntryName>,
    /// Under `--role`, the scope of all roles: an edit to a group or a parent role can affect those not selected.
    /// `None` if the files only plan with that filter.
    wider_scope: Option<Scope>,
    /// The differences before any edit, in the wider scope if there is one.
    known: HashSet<ChangeKey>,
    expiries: Expiries,
}

impl<'a> Start<'a> {
    pub fn new(
        sources: &'a Sources,
        changes: &'a Changes<'a>,
        saml: &'a Saml,
        own: Vec<Difference>,
        watched: Vec<EntryName>,
    ) -> Self {
        let desired = changes.desired;
        // Pull may rename or remove the only role that matches a `--role` pattern, and that must not be an error.
        let scope = Scope {
            may_select_nothing: true,
            ..desired.scope.clone()
        };
        let everything = (!scope.is_unfiltered()).then(|| Scope {
            roles: Vec::new(),
            ..scope.clone()
        });
        let wider = everything.and_then(|everything| {
            let known = |changes: &Changes<'_>, _: &Diagnostics| {
                (
                    Some(everything.clone()),
                    keys(&differences(changes)),
                    Expiries::of(changes.desired),
                )
            };
            with_edited(
                sources,
                desired.principals.account_index,
                &everything,
                known,
            )
            .ok()
        });
        let (wider_scope, known, expiries) =
            wider.unwrap_or_else(|| (None, keys(&own), Expiries::of(desired)));
        Self {
            sources,
            changes,
            scope,
            saml,
            differences: own,
            watched,
            wider_scope,
            known,
            expiries,
        }
    }

    pub fn account_index(&self) -> &'a AccountIndex<'a> {
        self.changes.desired.principals.account_index
    }

    /// Returns every entry that differs or is unlisted.
    pub fn entries(&self) -> Vec<EntryName> {
        let entries: IndexSet<EntryName> = self
            .differences
            .iter()
            .map(Difference::entry)
            .chain(self.watched.iter().cloned())
            .collect();
        entries.into_iter().collect()
    }

    /// Fails if the `edited` files, which give these `changes`, cause a new difference or make any access last longer.
    pub fn check(
        &self,
        changes: &Changes<'_>,
        own: &[Difference],
        edited: &Sources,
    ) -> Result<(), Box<Failure>> {
        let failure = match &self.wider_scope {
            None => self.failure(changes.desired, own),
            Some(scope) => with_edited(edited, self.account_index(), scope, |changes, _| {
                self.failure(changes.desired, &differences(changes))
            })
            .map_err(Failure::from)?,
        };
        failure.map_or(Ok(()), |failure| Err(Box::new(failure)))
    }

    pub fn check_joiners(&self, edited: &DesiredState<'_>) -> Result<(), Box<Failure>> {
        self.expiries
            .lengthened_joiner(edited)
            .map_or(Ok(()), |failure| Err(Box::new(failure)))
    }

    fn failure(&self, edited: &DesiredState<'_>, differences: &[Difference]) -> Option<Failure> {
        self.expiries.lengthened_by(edited).or_else(|| {
            let new = Vec::from_iter(differences.iter().filter(|difference| !self.known.contains(&difference.key)));
            let message = format!("accepting this drift would make the next apply {}", new.first()?.wording.phrase);
            let help = "that builds on this entry, by `extends`, a group or an anchor: pull both in one run, or edit the files by hand";
            let parents = |(_, name): &EntryName| edited.config.roles.iter().filter(|role| role.name.value == *name).flat_map(|role| &role.extends).map(|parent| (Kind::Role, parent.value.clone())).collect::<Vec<_>>();
            let mut suspects: HashSet<EntryName> = new.iter().map(|difference| difference.entry()).collect();
            suspects.extend(Vec::from_iter(suspects.iter().flat_map(parents)));
            Some(Failure { diagnostic: Diagnostic::new(message, help), suspects })
        })
    }
}

/// One difference between the files and the org.
pub struct Difference {
    /// Stays the same between rounds, even if entries are renamed or removed.
    pub key: ChangeKey,
    pub wording: Wording,
}

pub fn differences(changes: &Changes<'_>) -> Vec<Difference> {
    let desired = changes.desired;
    let mut operations = Vec::from_iter(&changes.operations);
    operations
        .sort_by_cached_key(|operation| (operation.wording.heading.clone(), operation.category()));
    let planned = operations.into_iter().map(|operation| Difference {
        key: operation.key.without_values(),
        wording: operation.wording.clone(),
    });
    planned
        .chain(
            crate::checks::watched(desired)
                .iter()
                .map(|watched| Difference::of_watched(watched, desired)),
        )
        .collect()
}

impl Difference {
    fn entry(&self) -> EntryName {
        (self.wording.heading.kind, self.wording.heading.name.clone())
    }

    /// Represents a difference in a watched list as the change that would remove the difference.
    fn of_watched(watched: &Watched, desired: &DesiredState<'_>) -> Self {
        let (role_or_team, who) = (
            desired.role_or_team(watched.role_or_team),
            desired.principals.label(watched.principal),
        );
        let (verb, state) = if watched.is_extra {
            (Verb::Remove, "is in")
        } else {
            (Verb::Add, "is listed and is not in")
        };
        let key = ChangeKey {
            member: Some(desired.principals.address(watched.principal).to_owned()),
            ..ChangeKey::new(role_or_team.kind(), verb)
        };
        let heading = Heading {
            kind: role_or_team.kind(),
            name: role_or_team.name.to_owned(),
            resource: role_or_team.reference.into(),
        };
        let wording = Wording::new(
            heading,
            phrase!(
                "differ from {} about {}",
                role_or_team.display_name(),
                name(who)
            ),
        );
        Self {
            key: key
                .with_role_or_team(role_or_team.name, role_or_team.live.map(|live| live.id))
                .without_values(),
            wording: Wording {
                difference: Some(format!("{who} {state} the watched {}", role_or_team.name)),
                ..wording
            },
        }
    }
}

pub fn keys(differences: &[Difference]) -> HashSet<ChangeKey> {
    differences
        .iter()
        .map(|difference| difference.key.clone())
        .collect()
}

/// Returns a diagnostic for each leaver, expired or excepted person who still has access. No edit can accept that.
pub fn still_in(desired: &DesiredState<'_>) -> Vec<Diagnostic> {
    crate::checks::unmet(desired)
        .iter()
        .filter(|unmet| unmet.wants == Wants::Out)
        .map(Unmet::diagnostic)
        .collect()
}

/// Returns the unlisted roles, teams and users that `watch` reports as drift.
pub fn watched(desired: &DesiredState<'_>) -> Vec<(Kind, String)> {
    let watched = crate::checks::unlisted(desired)
        .into_iter()
        .filter(|unlisted| unlisted.is_watched);
    watched
        .map(|unlisted| (unlisted.kind, unlisted.name))
        .collect()
}
