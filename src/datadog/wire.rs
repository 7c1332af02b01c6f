//! Datadog's JSON, read leniently: unknown fields are skipped unbuilt, and null counts as absent.

use jiff::Timestamp;
use serde::Deserialize;

/// `data` is required: an answer without it must never pass for an empty org.
#[derive(Deserialize)]
pub struct Document<T> {
    pub data: T,
    meta: Option<Meta>,
}

#[derive(Deserialize)]
struct Meta {
    page: Option<PageMeta>,
    /// Teams and their members have their total here.
    pagination: Option<Pagination>,
}

#[derive(Deserialize)]
struct Pagination {
    total: Option<usize>,
}

/// What a page says of its whole list.
#[derive(Default, Clone, Copy, Deserialize)]
pub struct PageMeta {
    pub total_count: Option<usize>,
    pub total_filtered_count: Option<usize>,
    pub max_page_size: Option<usize>,
}

impl<T> Document<T> {
    /// The totals, as far as the answer has them.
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

/// Something that is named by its id.
#[derive(Deserialize)]
pub struct Reference {
    pub id: String,
}

/// One relationship.
#[derive(Deserialize)]
pub struct Related<T> {
    pub data: Option<T>,
}

/// What a resource points at.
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

/// The ids in a relationship.
pub fn ids(related: Option<Related<Vec<Reference>>>) -> Vec<String> {
    let references = related.and_then(|related| related.data).unwrap_or_default();
    let mut ids = Vec::from_iter(references.into_iter().map(|reference| reference.id));
    // Every account keeps such a list.
    ids.shrink_to_fit();
    ids
}

/// A time, if it can be read.
pub fn time(text: Option<String>) -> Option<Timestamp> {
    text?.parse().ok()
}

/// One thing in an answer.
#[derive(Deserialize)]
pub struct ResourceObject<A> {
    pub id: String,
    attributes: Option<A>,
    pub relationships: Option<Relationships>,
}

impl<A: Default> ResourceObject<A> {
    /// Its id, attributes and relationships.
    pub fn parts(self) -> (String, A, Relationships) {
        (
            self.id,
            self.attributes.unwrap_or_default(),
            self.relationships.unwrap_or_default(),
        )
    }
}

/// For a resource whose attributes do not matter.
#[derive(Default, Deserialize)]
pub struct NoAttributes {}
