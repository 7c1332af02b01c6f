//! What a read should show after a write. This passes each question on to the kind that can answer it.

use std::collections::BTreeSet;

use futures_util::future::try_join_all;

use super::logs::QueryFact;
use super::roles::RoleFact;
use super::saml::MappingFact;
use super::teams::TeamFact;
use super::users::UserFact;
use super::writer::{Answer, Receipt};
use super::{ApiError, Reader};
use crate::model::Kind;

/// Something that is so once a write has taken effect.
#[derive(Debug, Clone)]
pub enum Fact {
    Role(RoleFact),
    User(UserFact),
    Team(TeamFact),
    Mapping(MappingFact),
    Query(QueryFact),
    /// No read shows it, as with an invitation.
    Unseen,
}

/// How to find something whose create was not answered.
#[derive(Debug, Clone)]
pub enum Search {
    Role {
        name: String,
        old_ids: Vec<String>,
    },
    Team {
        handle: String,
    },
    Mapping(crate::model::Mapping),
    Query {
        text: String,
    },
    Account {
        email: String,
        service_name: Option<String>,
        old_ids: Vec<String>,
    },
}

impl Search {
    /// Whether one that someone else has just made is as good as ours. An account may have been invited already.
    pub fn is_interchangeable(&self) -> bool {
        matches!(
            self,
            Self::Mapping(_) | Self::Query { .. } | Self::Team { .. }
        )
    }
}

impl Created {
    /// Something that holds no permissions.
    pub(super) fn with_id(id: String) -> Self {
        Self {
            id,
            permission_ids: Vec::new(),
        }
    }
}

/// Something that a create made.
#[derive(Debug)]
pub struct Created {
    pub id: String,
    /// What it holds, if it is a role.
    pub permission_ids: Vec<String>,
}

/// Whether a read shows a fact.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Observed {
    AsWritten,
    /// What the write was to is either gone, or too new to be found.
    NoTarget,
    /// Not as written, or it cannot be told.
    #[default]
    Otherwise,
}

/// What reading back showed of one fact.
#[derive(Debug, Default)]
pub struct Observation {
    pub is_so: bool,
    /// What Datadog holds in its place, where that can be said.
    pub instead: Option<String>,
    /// All permissions of the role that the fact is about, if they were read.
    pub permission_ids: Option<Vec<String>>,
}

impl Observation {
    /// Only whether the fact is so.
    pub(super) fn of(is_so: bool) -> Self {
        Self {
            is_so,
            ..Self::default()
        }
    }
}

/// How large the org is, which decides whether it is cheaper to read things singly or as a list.
#[derive(Debug, Clone, Copy)]
pub struct Sizes {
    pub roles: usize,
    pub accounts: usize,
}

impl Fact {
    /// What the answer to the write says about this fact.
    pub(super) fn receipt(&self, answer: Answer) -> Receipt {
        match self {
            Self::Role(fact) => fact.receipt(answer),
            Self::User(fact) => Receipt {
                is_doubtful: fact.needs_a_look(),
                ..Receipt::default()
            },
            Self::Query(fact) => Receipt {
                is_doubtful: fact.needs_a_look(),
                ..Receipt::default()
            },
            Self::Mapping(_) | Self::Team(_) | Self::Unseen => Receipt::default(),
        }
    }

    /// What to check when Datadog accepts the write and does not store it.
    pub fn advice(&self) -> &'static str {
        match self {
            Self::Role(fact) => fact.advice(),
            Self::User(_) | Self::Team(_) | Self::Mapping(_) | Self::Query(_) | Self::Unseen => {
                "check whether SCIM or other automation writes to this too, then run again"
            }
        }
    }
}

impl Reader {
    /// Checks one fact. A read that fails tells nothing.
    pub async fn look(&self, fact: &Fact) -> Observed {
        let seen = match fact {
            Fact::Role(fact) => self.look_at_role(fact).await,
            Fact::Unseen => Ok(false),
            Fact::User(_) | Fact::Team(_) | Fact::Mapping(_) | Fact::Query(_) => self
                .read_back(
                    &[fact],
                    Sizes {
                        roles: 1,
                        accounts: 1,
                    },
                )
                .await
                .map(|seen| seen[0].is_so),
        };
        match seen {
            Ok(true) => Observed::AsWritten,
            Err(error) if error.is_missing() => Observed::NoTarget,
            Ok(false) | Err(_) => Observed::Otherwise,
        }
    }

    /// Checks many facts in few calls. The sightings are in the facts' order.
    pub async fn read_back(
        &self,
        facts: &[&Fact],
        sizes: Sizes,
    ) -> Result<Vec<Observation>, ApiError> {
        let (mut of_roles, mut of_users, mut of_teams) = (Vec::new(), Vec::new(), Vec::new());
        let (mut of_queries, mut mapped_kinds) = (Vec::new(), BTreeSet::<Kind>::new());
        for fact in facts {
            match fact {
                Fact::Role(fact) => of_roles.push(fact),
                Fact::User(fact) => of_users.push(fact),
                Fact::Team(fact) => of_teams.push(fact),
                Fact::Mapping(fact) => mapped_kinds.extend([fact.kind()]),
                Fact::Query(fact) => of_queries.push(fact),
                Fact::Unseen => {}
            }
        }
        let mappings = try_join_all(mapped_kinds.into_iter().map(|kind| self.mappings(kind)));
        let (roles, users, teams, mappings, queries) = tokio::try_join!(
            self.read_roles_back(&of_roles, sizes),
            self.read_users_back(&of_users, sizes),
            self.read_teams_back(&of_teams),
            mappings,
            self.read_queries_back(&of_queries)
        )?;
        let mappings = mappings.concat();
        let observation = |fact: &&Fact| match fact {
            Fact::Role(fact) => roles.observation(fact),
            Fact::User(fact) => fact.observation(&users),
            Fact::Team(fact) => fact.observation(&teams),
            Fact::Mapping(fact) => fact.observation(&mappings),
            Fact::Query(fact) => fact.observation(&queries),
            Fact::Unseen => Observation::of(true),
        };
        Ok(facts.iter().map(observation).collect())
    }

    /// Everything that a create may have made.
    pub async fn find(&self, search: &Search) -> Result<Vec<Created>, ApiError> {
        match search {
            Search::Team { handle } => self.find_teams(handle).await,
            Search::Mapping(like) => self.find_mappings(like).await,
            Search::Query { text } => self.find_queries(text).await,
            Search::Role { name, old_ids } => self.find_roles(name, old_ids).await,
            Search::Account {
                email,
                service_name,
                old_ids,
            } => {
                self.find_accounts(email, service_name.as_deref(), old_ids)
                    .await
            }
        }
    }
}
