//! Reads that `doctor` uses to test the client's assumptions about the API.

use serde::de::IgnoredAny;

use super::wire::{Document, Reference};
use super::{ApiError, Reader, Request};

/// A paged list that plans depend on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    Roles,
    Users,
    Teams,
}

/// The ids and the total of one page, as the server returned them.
pub struct PageSample {
    pub ids: Vec<String>,
    pub total: Option<usize>,
}

impl Reader {
    /// Reads one page of a list, without retrying at a smaller page size.
    pub async fn sample(
        &self,
        listing: Listing,
        size: usize,
        number: usize,
    ) -> Result<PageSample, ApiError> {
        let route = match listing {
            Listing::Roles => "/api/v2/roles",
            Listing::Users => "/api/v2/users",
            Listing::Teams => "/api/v2/team",
        };
        let request = Request::get(route, "", "read a page")
            .with_query("page[size]", size)
            .with_query("page[number]", number);
        let document: Document<Vec<Reference>> = self.transport.send(&request).await?;
        let meta = document.page();
        Ok(PageSample {
            ids: document.data.into_iter().map(|row| row.id).collect(),
            total: meta.total_filtered_count.or(meta.total_count),
        })
    }

    /// Returns whether the site accepts the API key, or `None` if no API key is set or the result is unclear.
    pub async fn knows_api_key(&self) -> Option<bool> {
        if !self.transport.settings.credentials.has_api_key() {
            return None;
        }
        let request = Request::get("/api/v1/validate", "", "check the API key").only_once();
        match self.transport.send::<IgnoredAny>(&request).await {
            Ok(_) => Some(true),
            Err(error) => error.is_denied().then_some(false),
        }
    }
}
