//! Defines [`Operation`], the form of a change that is the same for roles, teams and users.
//!
//! `diff` turns each difference into an [`Operation`]. Scheduling, guards, fingerprints, the executor and the renderers
//! see a difference only in that form.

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

/// One change, with all that is needed to order, check, send and describe it.
pub struct Operation<'a> {
    /// Identifies the change.
    pub key: ChangeKey,
    /// The resource that the operation writes to.
    pub target: Resource,
    /// The operation waits for every other operation that has one of these milestones in `makes`.
    pub needs: Vec<Milestone>,
    pub makes: Vec<Milestone>,
    /// Like `needs`, but the operation still runs if the operations that it waits for fail.
    pub follows: Vec<Milestone>,
    /// True if `needs` are soft dependencies, so that the operation may run first to break a cycle.
    pub may_break_cycle: bool,
    /// Describes the gap that opens if the operation runs before its `needs`. Set only if that gap is the sole harm. To
    /// break a cycle, the scheduler prefers such a gap to an excess.
    pub gap_if_early: Option<&'static str>,
    /// How the operation changes who has which permission.
    pub effects: Vec<Effect>,
    /// True if the operation may give someone access that `effects` does not show.
    pub widens: bool,
    /// The role or team that the operation changes, if any.
    pub role_or_team: Option<RoleOrTeam>,
    /// The principal that the operation is about, if there is exactly one.
    pub principal: Option<Principal>,
    /// Operations that share a lock never run at the same time.
    pub locks: Vec<Resource>,
    /// Operations in one step that have this flag and the same target are sent as one call.
    pub shares_call: bool,
    /// The writes to send, in order. Each write also says how to check its result.
    pub calls: Vec<Call<'a>>,
    /// How reports describe the operation.
    pub wording: Wording,
    /// Advice to show if the operation is not completed and a second run would not help.
    pub help_if_incomplete: Option<&'static str>,
}

/// Builds a write just before it is sent, from what has succeeded so far. Returns `None` if no write is needed.
pub type Builder<'a> = Box<dyn Fn(&CurrentState<'_>) -> Option<Write> + 'a>;

/// One of an operation's writes.
pub struct Call<'a> {
    pub build: Builder<'a>,
    /// The resource that the write creates, if that is not the operation's target.
    pub creates: Option<Resource>,
}

impl<'a> Call<'a> {
    /// Returns a call that is always sent.
    pub fn new(build: impl Fn(&CurrentState<'_>) -> Write + 'a) -> Self {
        Self::if_needed(move |current| Some(build(current)))
    }

    /// Returns a call that is skipped if `build` returns `None`, because earlier writes can make it unnecessary.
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
    /// The SAML mapping from an attribute to a role or a team.
    Mapping(RoleOrTeam, Principal),
    /// The restriction query with this text.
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
    /// Returns the role whose permissions a write to this resource can change.
    pub fn role(&self) -> Option<RoleRef> {
        match self {
            Self::Role(role) => Some(*role),
            Self::Mapping(..) | Self::Query(_) | Self::Team(_) | Self::Account(_) => None,
        }
    }

    /// True if the plan creates the resource. Always false for a query.
    pub fn is_new(&self) -> bool {
        match self {
            Self::Role(role) => role.live().is_none(),
            Self::Mapping(role_or_team, _) => Self::from(*role_or_team).is_new(),
            Self::Query(_) => false,
            Self::Team(team) => team.live().is_none(),
            Self::Account(principal) => principal.account().is_none(),
        }
    }

    /// Returns the text that a dry run shows instead of the id of a new resource.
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

/// A state that one operation brings about and other operations may wait for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Milestone {
    Exists(Resource),
    /// The resource has the name and the settings that the files give it.
    Updated(Resource),
    /// Nothing of this kind has the name any more, so the name can be reused.
    NameFree(Kind, String),
    /// Every new role that clones this role has been created.
    Copied(RoleRef),
    /// The principal has been removed from every role and team that the plan removes it from.
    RemovedFromAll(Principal),
    /// The principal has been added to every role that the plan adds it to.
    HasRoles(Principal),
    /// All new mappings to the role or team have been created.
    Mapped(RoleOrTeam),
    /// All mappings that the plan removes from the role or team have been deleted.
    Unmapped(RoleOrTeam),
    /// The role has its desired restriction query, or has no query if none is desired.
    Restricted(RoleRef),
    /// `logs_read_data` has been revoked from the role.
    LogsClosed(RoleRef),
}

/// The state of the org during an apply, at the moment when a call is built.
pub struct CurrentState<'n> {
    /// The ids of what has been created so far.
    pub ids: &'n HashMap<Resource, String>,
    pub permissions: &'n Table<RoleIx, PermissionSet>,
    /// The effects of all the operations that share the call.
    pub effects: Vec<Effect>,
    /// Returns true if every operation that makes the milestone is done.
    pub has_reached: &'n dyn Fn(&Milestone) -> bool,
}

impl CurrentState<'_> {
    /// Returns `live` if it is set, or else the id that the resource was created with, or else a placeholder.
    pub fn id(&self, resource: &Resource, live: Option<&str>) -> String {
        let created = || self.ids.get(resource).map(String::as_str);
        live.or_else(created)
            .unwrap_or(resource.placeholder())
            .to_owned()
    }
}

impl<'a> Operation<'a> {
    /// Returns an operation with no effects or locks. A create makes the milestone that its target exists. Any other
    /// operation on a new target needs that milestone.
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
            help_if_incomplete: None,
            may_break_cycle: false,
            gap_if_early: None,
            effects: Vec::new(),
            locks: Vec::new(),
            shares_call: false,
            calls,
            wording,
        }
    }

    /// True if the operation may give someone access that they do not have now.
    pub fn gives(&self) -> bool {
        self.widens || self.effects.iter().any(|effect| effect.gives())
    }

    /// Returns what the operation gives, as `ChangeKey`s. A permission that is granted as a side effect is listed as a
    /// separate grant.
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

    /// True if the operation only removes access.
    pub fn takes_away(&self) -> bool {
        self.key.action.sign() == Sign::Takes
    }

    /// Returns the kind and the verb. Operations of one category are counted together and share a rate limit.
    pub fn category(&self) -> (Kind, Verb) {
        (self.key.kind, self.key.action)
    }
}
