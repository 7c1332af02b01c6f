//! Reads restriction queries, and builds and checks the calls that change them.

use std::collections::{BTreeSet, HashMap};

use futures_util::future::try_join_all;
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::reader::{PAGE_SIZE, if_found};
use super::wire::{Document, ResourceObject, ids};
use super::{ApiError, Created, Fact, Observation, Reader, Request, Search, Write};
use crate::model::Query;
use crate::text::trim;

const READ: &str = "logs_read_config";
const QUERIES: &str = "/api/v2/logs/config/restriction_queries";
const QUERY: &str = "/api/v2/logs/config/restriction_queries/{id}";

#[derive(Default, Deserialize)]
struct QueryAttributes {
    restriction_query: Option<String>,
}

impl From<ResourceObject<QueryAttributes>> for Query {
    fn from(resource: ResourceObject<QueryAttributes>) -> Self {
        let (id, attributes, relationships) = resource.parts();
        let mut role_ids = ids(relationships.roles);
        role_ids.sort();
        Self {
            id,
            text: attributes.restriction_query.unwrap_or_default(),
            role_ids,
        }
    }
}

impl Reader {
    /// Fetches every query and its roles, at one call per query. A query that is deleted meanwhile is left out.
    pub async fn queries(&self) -> Result<Vec<Query>, ApiError> {
        let listed = self.queries_without_roles().await?;
        let with_roles = listed
            .iter()
            .map(async |query| if_found(self.query(&query.id).await));
        let found = try_join_all(with_roles).await?;
        if found.iter().all(Option::is_some) {
            return Ok(found.into_iter().flatten().collect());
        }
        // A role would look unrestricted if its query were missed, so a 404 is not trusted.
        // The list is read again to confirm that the query is gone.
        let still_listed = self.queries_without_roles().await?;
        try_join_all(still_listed.iter().map(|query| self.query(&query.id))).await
    }

    async fn queries_without_roles(&self) -> Result<Vec<Query>, ApiError> {
        let request = Request::get(QUERIES, "", "list the restriction queries").needing(READ);
        self.list::<QueryAttributes, _>(request, PAGE_SIZE).await
    }

    async fn query(&self, id: &str) -> Result<Query, ApiError> {
        let request = Request::get(QUERY, id, "read a restriction query").needing(READ);
        let document: Document<ResourceObject<QueryAttributes>> =
            self.transport.send(&request).await?;
        Ok(document.data.into())
    }

    /// Fetches the queries that these facts are about, keyed by id.
    pub(super) async fn read_queries_back(
        &self,
        facts: &[&QueryFact],
    ) -> Result<HashMap<String, Query>, ApiError> {
        let ids: BTreeSet<&str> = facts.iter().map(|fact| fact.id.as_str()).collect();
        let found = try_join_all(
            ids.into_iter()
                .map(async |id| if_found(self.query(id).await)),
        )
        .await?;
        Ok(found
            .into_iter()
            .flatten()
            .map(|query| (query.id.clone(), query))
            .collect())
    }

    /// Finds the queries with this text.
    pub(super) async fn find_queries(&self, text: &str) -> Result<Vec<Created>, ApiError> {
        let queries = self.queries_without_roles().await?.into_iter();
        Ok(queries
            .filter(|query| trim(&query.text) == text)
            .map(|query| Created::with_id(query.id))
            .collect())
    }
}

/// What a read should show about a restriction query after a write.
#[derive(Debug, Clone)]
pub struct QueryFact {
    id: String,
    expected: Expected,
}

#[derive(Debug, Clone)]
enum Expected {
    Text(String),
    Role { id: String, attached: bool },
}

impl From<QueryFact> for Fact {
    fn from(fact: QueryFact) -> Self {
        Self::Query(fact)
    }
}

impl QueryFact {
    /// True if the write attaches a role, and so must be confirmed by a read at once.
    ///
    /// The response shows nothing, and if the attachment were not stored, later writes would give access to all logs.
    pub fn needs_confirmation(&self) -> bool {
        matches!(self.expected, Expected::Role { attached: true, .. })
    }

    /// Checks this fact against the queries that were read back.
    pub fn observation(&self, queries: &HashMap<String, Query>) -> Observation {
        let query = queries.get(&self.id);
        Observation::of(match &self.expected {
            Expected::Text(text) => query.is_some_and(|query| trim(&query.text) == text),
            Expected::Role { id, attached } => {
                query.is_some_and(|query| query.role_ids.contains(id)) == *attached
            }
        })
    }
}

/// Builds the writes to the restriction query with this id.
pub struct QueryTarget(pub String);

fn query_body(text: &str) -> Value {
    json!({"data": {"type": "logs_restriction_queries", "attributes": {"restriction_query": text}}})
}

impl QueryTarget {
    /// Creates the query, with no role.
    pub fn create(self, text: &str) -> Write {
        let request = Request::new(Method::POST, QUERIES, "", "create a restriction query")
            .with_body(query_body(text));
        self.write(request, Expected::Text(text.to_owned()))
            .creating(Search::Query {
                text: text.to_owned(),
            })
    }

    /// Changes the query's text, which affects all of its roles at once.
    pub fn edit(self, text: &str) -> Write {
        let request = Request::new(Method::PATCH, QUERY, &self.0, "edit a restriction query")
            .with_body(query_body(text));
        self.write(request, Expected::Text(text.to_owned()))
    }

    /// Attaches or detaches a role. Attaching also grants `logs_read_data`.
    pub fn set_role(self, id: String, attached: bool) -> Write {
        let method = if attached {
            Method::POST
        } else {
            Method::DELETE
        };
        let request = Request::new(
            method,
            "/api/v2/logs/config/restriction_queries/{id}/roles",
            &self.0,
            "change a role's restriction",
        );
        self.write(
            request.with_body(json!({"data": {"type": "roles", "id": id}})),
            Expected::Role { id, attached },
        )
    }

    fn write(self, request: Request, expected: Expected) -> Write {
        Write::new(
            request,
            QueryFact {
                id: self.0,
                expected,
            },
        )
    }
}
