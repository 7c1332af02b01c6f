//! Types for parsing Datadog's JSON. Unknown fields are skipped, and null counts as absent.

use jiff::Timestamp;
use serde::Deserialize;

/// A response body. `data` is required, so that a response without it is never mistaken for an empty org.
#[derive(Deserialize)]
pub struct Document<T> {
    pub data: T,
    meta: Option<Meta>,
}

#[derive(Deserialize)]
struct Meta {
    page: Option<PageMeta>,
    /// The lists of teams and of team members report their total here.
    pagination: Option<Pagination>,
}

#[derive(Deserialize)]
struct Pagination {
    total: Option<usize>,
}

/// The totals and the maximum page size that a page reports for its list.
#[derive(Default, Clone, Copy, Deserialize)]
pub struct PageMeta {
    pub total_count: Option<usize>,
    pub total_filtered_count: Option<usize>,
    pub max_page_size: Option<usize>,
}

impl<T> Document<T> {
    /// Returns whichever totals the response has.
    pub fn page(&self) -> PageMeta {
        let Some(meta) = &self.meta else {
            return PageMeta::default();
        };
        let mut page = meta.page.unwrap_or_default();
        let of_teams = meta
            .pagination
            .as_ref()
            .and_then(|pagination| pagination.total);
        page.total_filtered_count = page.total_filtered_count.or(of_teams);
        page
    }
}

/// A resource of which only the id is read.
#[derive(Deserialize)]
pub struct Reference {
    pub id: String,
}

/// One relationship of a resource.
#[derive(Deserialize)]
pub struct Related<T> {
    pub data: Option<T>,
}

/// A resource's links to other resources.
#[derive(Default, Deserialize)]
pub struct Relationships {
    pub permissions: Option<Related<Vec<Reference>>>,
    pub roles: Option<Related<Vec<Reference>>>,
    pub role: Option<Related<Reference>>,
    pub org: Option<Related<Reference>>,
    pub user: Option<Related<Reference>>,
    pub team: Option<Related<Reference>>,
    pub owned_by: Option<Related<Reference>>,
}

/// Returns the ids in a relationship.
pub fn ids(related: Option<Related<Vec<Reference>>>) -> Vec<String> {
    let references = related.and_then(|related| related.data).unwrap_or_default();
    let mut ids = Vec::from_iter(references.into_iter().map(|reference| reference.id));
    // Every account keeps one of these lists, so spare capacity would add up.
    ids.shrink_to_fit();
    ids
}

/// Parses a timestamp. Returns `None` if it is absent or invalid.
pub fn time(text: Option<String>) -> Option<Timestamp> {
    text?.parse().ok()
}

/// One resource in a response.
#[derive(Deserialize)]
pub struct ResourceObject<A> {
    pub id: String,
    attributes: Option<A>,
    pub relationships: Option<Relationships>,
}

impl<A: Default> ResourceObject<A> {
    /// Returns the id, attributes and relationships, with defaults for any that are absent.
    pub fn parts(self) -> (String, A, Relationships) {
        (
            self.id,
            self.attributes.unwrap_or_default(),
            self.relationships.unwrap_or_default(),
        )
    }
}

/// The attributes type for a resource whose attributes are not needed.
#[derive(Default, Deserialize)]
pub struct NoAttributes {}
