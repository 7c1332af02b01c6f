//! The boundary between the code that knows kinds and the code that does not.
//!
//! `diff` turns each difference into an [`Operation`]. Order, guards, fingerprint, executor and
//! renderers see nothing else of it.

mod access;
mod affected;
mod fingerprint;
mod key;
mod wording;

use std::collections::HashMap;

use crate::datadog::Write;
use crate::model::{
    Kind, LiveOrg, PermissionSet, Principal, RoleIx, RoleOrTeam, RoleRef, Table, TeamRef,
};

pub use access::{Access, Effect, RoleAccess};
pub use affected::{AccessChange, Affected, Person};
pub use fingerprint::{fingerprint, fingerprint_of, org_key};
pub use key::{ChangeKey, Verb};
pub use wording::{Heading, LastEdit, Sign, Wording, YamlPair};

/// One change, with all that it takes to order it, judge it, make it and show it.
pub struct Operation<'a> {
    /// Its identity.
    pub key: ChangeKey,
    /// What it writes to.
    pub target: Resource,
    /// It waits for every other operation that makes one of these.
    pub needs: Vec<Milestone>,
    pub makes: Vec<Milestone>,
    /// It waits for the operations that make one of these, but runs even if they fail.
    pub follows: Vec<Milestone>,
    /// What it needs is only tidier, so it may go first when operations wait in a circle.
    pub may_break_cycle: bool,
    /// What it needs only avoids this gap, which is better than an excess when operations wait in a circle.
    pub gap_if_early: Option<&'static str>,
    /// What it gives and takes, and from whom.
    pub effects: Vec<Effect>,
    /// It may give someone something that no effect shows.
    pub widens: bool,
    /// The role or team that it changes, if it changes one.
    pub role_or_team: Option<RoleOrTeam>,
    /// Whom it is about, if it is about one holder.
    pub principal: Option<Principal>,
    /// No two operations that share one of these run at once.
    pub locks: Vec<Resource>,
    /// Operations of one step that have the same target and this mark share one call.
    pub shares_call: bool,
    /// Its calls in order, and with each how to check it.
    pub calls: Vec<Call<'a>>,
    /// Its line in a report.
    pub wording: Wording,
    /// What to do if it is left undone, where running again does not help.
    pub if_undone: Option<&'static str>,
}

/// Builds a write when its turn comes, from what has really succeeded by then. It gives none if that is not needed.
pub type Builder<'a> = Box<dyn Fn(&CurrentState<'_>) -> Option<Write> + 'a>;

/// One of an operation's writes.
pub struct Call<'a> {
    pub build: Builder<'a>,
    /// What it creates, if that is not the operation's target.
    pub creates: Option<Resource>,
}

impl<'a> Call<'a> {
    /// A write that is always sent.
    pub fn new(build: impl Fn(&CurrentState<'_>) -> Write + 'a) -> Self {
        Self::if_needed(move |current| Some(build(current)))
    }

    /// A write that what has happened by its turn may make unnecessary.
    pub fn if_needed(build: impl Fn(&CurrentState<'_>) -> Option<Write> + 'a) -> Self {
        Self {
            build: Box::new(build),
            creates: None,
        }
    }
}

/// Something in the org that operations write to.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Resource {
    /// The mapping of a holder to a role or a team.
    Mapping(RoleOrTeam, Principal),
    /// The query with this text.
    Query(String),
    Team(TeamRef),
    Account(Principal),
    Role(RoleRef),
}

impl From<RoleOrTeam> for Resource {
    fn from(role_or_team: RoleOrTeam) -> Self {
        match role_or_team {
            RoleOrTeam::Role(role) => Self::Role(role),
            RoleOrTeam::Team(team) => Self::Team(team),
        }
    }
}

impl Resource {
    /// The role, if its permissions can change with a write to this.
    pub fn role(&self) -> Option<RoleRef> {
        match self {
            Self::Role(role) => Some(*role),
            Self::Mapping(..) | Self::Query(_) | Self::Team(_) | Self::Account(_) => None,
        }
    }

    /// Whether the plan creates it.
    pub fn is_new(&self) -> bool {
        match self {
            Self::Role(role) => role.live().is_none(),
            Self::Mapping(role_or_team, _) => Self::from(*role_or_team).is_new(),
            Self::Query(_) => false,
            Self::Team(team) => team.live().is_none(),
            Self::Account(principal) => principal.account().is_none(),
        }
    }

    /// Stands for its id in a dry run.
    pub fn placeholder(&self) -> &'static str {
        match self {
            Self::Role(_) => "{new-role-id}",
            Self::Mapping(..) => "{new-mapping-id}",
            Self::Query(_) => "{new-query-id}",
            Self::Team(_) => "{new-team-id}",
            Self::Account(_) => "{new-user-id}",
        }
    }
}

/// Something that one operation brings about and others may wait for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Milestone {
    Exists(Resource),
    /// It has the name and the settings that the files give it.
    Updated(Resource),
    /// Nothing of this kind has the name any more.
    NameFree(Kind, String),
    /// Every copy of the role has been made.
    Copied(RoleRef),
    /// The holder is out of all that it leaves.
    RemovedFromAll(Principal),
    /// The holder is in every role that it joins.
    HasRoles(Principal),
    /// The role or team has every mapping that it gains.
    Mapped(RoleOrTeam),
    /// It is rid of every mapping that it loses.
    Unmapped(RoleOrTeam),
    /// The role has the query that it ends with, or none if it ends with none.
    Restricted(RoleRef),
    /// The role no longer reads logs.
    LogsClosed(RoleRef),
}

/// The org at the moment that a call is built.
pub struct CurrentState<'n> {
    /// The ids of what has been created so far.
    pub ids: &'n HashMap<Resource, String>,
    pub permissions: &'n Table<RoleIx, PermissionSet>,
    /// The effects of all the operations that share the call.
    pub effects: Vec<Effect>,
    /// Whether every operation that makes a milestone is done.
    pub has_reached: &'n dyn Fn(&Milestone) -> bool,
}

impl CurrentState<'_> {
    /// The id of something: `live` if it has one, or the one that it was created with.
    pub fn id(&self, resource: &Resource, live: Option<&str>) -> String {
        let created = || self.ids.get(resource).map(String::as_str);
        live.or_else(created)
            .unwrap_or(resource.placeholder())
            .to_owned()
    }
}

impl<'a> Operation<'a> {
    /// An operation that waits for its target to exist, and otherwise needs, makes and locks nothing.
    pub fn new(key: ChangeKey, target: Resource, wording: Wording, calls: Vec<Call<'a>>) -> Self {
        let exists = Milestone::Exists(target.clone());
        let (mut needs, mut makes) = (Vec::new(), Vec::new());
        if key.action == Verb::Create {
            makes.push(exists);
        } else if target.is_new() {
            needs.push(exists);
        }
        Self {
            widens: key.action.sign() == Sign::Gives,
            key,
            target,
            needs,
            makes,
            follows: Vec::new(),
            role_or_team: None,
            principal: None,
            if_undone: None,
            may_break_cycle: false,
            gap_if_early: None,
            effects: Vec::new(),
            locks: Vec::new(),
            shares_call: false,
            calls,
            wording,
        }
    }

    /// Whether someone may have something afterwards that they lack now.
    pub fn gives(&self) -> bool {
        self.widens || self.effects.iter().any(|effect| effect.gives())
    }

    /// What it gives, as keys. A permission that it grants in passing counts as a grant of its own.
    pub fn given(&self, org: &LiveOrg) -> Vec<ChangeKey> {
        let as_grant = |effect: &Effect| {
            let Effect::Grant(role, permission) = *effect else {
                return None;
            };
            Some(ChangeKey {
                role_id: Some(org.roles[role.live()?].id.clone()),
                permission: Some(org.permissions.get(permission)?.name.clone()),
                ..ChangeKey::new(Kind::Role, Verb::Grant)
            })
        };
        let mut given = vec![self.key.what_it_gives()];
        given.extend(self.effects.iter().filter_map(as_grant));
        given
    }

    /// Whether it only takes away.
    pub fn takes_away(&self) -> bool {
        self.key.action.sign() == Sign::Takes
    }

    /// Its sort. Operations of one sort are counted together and share a rate limit.
    pub fn category(&self) -> (Kind, Verb) {
        (self.key.kind, self.key.action)
    }
}
