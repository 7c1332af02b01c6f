//! What a read should show after a write, and the reads that check it.
//!
//! The logic for roles, users, teams, mappings and queries is in their own modules. This module dispatches to them.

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

/// A statement about the org that is true once a write has taken effect.
#[derive(Debug, Clone)]
pub enum Fact {
    Role(RoleFact),
    User(UserFact),
    Team(TeamFact),
    Mapping(MappingFact),
    Query(QueryFact),
    /// No read can show the write's effect. An invitation is an example.
    Unseen,
}

/// How to find the resource that a create may have made, if the response was lost.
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
    /// True if a matching resource that someone else has just created can be used as if ddroles had created it.
    ///
    /// This is false for an account, because the account may have been invited already.
    pub fn is_interchangeable(&self) -> bool {
        matches!(
            self,
            Self::Mapping(_) | Self::Query { .. } | Self::Team { .. }
        )
    }
}

impl Created {
    /// Returns a resource with this id and no permissions.
    pub(super) fn with_id(id: String) -> Self {
        Self {
            id,
            permission_ids: Vec::new(),
        }
    }
}

/// A resource that a create call made.
#[derive(Debug)]
pub struct Created {
    pub id: String,
    /// The resource's permissions, if it is a role.
    pub permission_ids: Vec<String>,
}

/// The result of checking one fact with a read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Observed {
    AsWritten,
    /// The target of the write was not found. It is either deleted or too new to be visible.
    NoTarget,
    /// The fact is false, or the read could not determine it.
    #[default]
    Otherwise,
}

/// The result of the read-back for one fact.
#[derive(Debug, Default)]
pub struct Observation {
    pub is_confirmed: bool,
    /// A description of what Datadog stored instead, if one is available.
    pub instead: Option<String>,
    /// All permissions of the role that the fact is about, if they were read.
    pub permission_ids: Option<Vec<String>>,
}

impl Observation {
    /// Returns an observation that records only whether the fact is true.
    pub(super) fn of(is_confirmed: bool) -> Self {
        Self {
            is_confirmed,
            ..Self::default()
        }
    }
}

/// The size of the org, which decides whether reading resources one by one takes fewer calls than listing them all.
#[derive(Debug, Clone, Copy)]
pub struct Sizes {
    pub roles: usize,
    pub accounts: usize,
}

impl Fact {
    /// Compares the response to the write with this fact.
    pub(super) fn receipt(&self, answer: Answer) -> Receipt {
        match self {
            Self::Role(fact) => fact.receipt(answer),
            Self::User(fact) => Receipt {
                is_doubtful: fact.needs_confirmation(),
                ..Receipt::default()
            },
            Self::Query(fact) => Receipt {
                is_doubtful: fact.needs_confirmation(),
                ..Receipt::default()
            },
            Self::Mapping(_) | Self::Team(_) | Self::Unseen => Receipt::default(),
        }
    }

    /// Returns advice for when Datadog accepts the write but does not store it.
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
    /// Checks one fact. A 404 gives [`Observed::NoTarget`], and any other failed read gives [`Observed::Otherwise`].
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
                .map(|seen| seen[0].is_confirmed),
        };
        match seen {
            Ok(true) => Observed::AsWritten,
            Err(error) if error.is_missing() => Observed::NoTarget,
            Ok(false) | Err(_) => Observed::Otherwise,
        }
    }

    /// Checks many facts in few calls. Returns one observation for each fact, in the same order.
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

    /// Finds every resource that the create call may have made.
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
