//! Reads every page of a list. An incomplete list is an error.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use indexmap::IndexMap;
use serde::de::DeserializeOwned;

use super::transport::Transport;
use super::wire::{Document, PageMeta, ResourceObject};
use super::{ApiError, Cause, Request};
use crate::text::escaped_line;

const PASSES: usize = 5;
/// The pause before the second pass, which doubles for each further pass.
/// The pause is needed because a list's total can briefly count rows that are not listed yet.
const FIRST_PAUSE: Duration = Duration::from_millis(150);
/// The page sizes to try, in order, when a server rejects the requested size.
const SMALLER_SIZES: [usize; 4] = [500, 100, 50, 10];
const MAX_ROWS: usize = 5_000_000;

/// The rows of a page, each with its id. Rows are converted on arrival, because `T` is smaller than the wire type.
type Rows<T> = Vec<(String, T)>;

/// A list whose first page has been read.
pub struct List<A, T> {
    request: Request,
    /// The page size that the server really uses, judged from the first page.
    size: usize,
    first: Rows<T>,
    total: Option<usize>,
    /// True if the first page is known to be the last, even without a total.
    ended: bool,
    attributes: std::marker::PhantomData<A>,
}

/// The result of reading all pages once.
struct Pass<T> {
    rows: Rows<T>,
    totals: Vec<usize>,
    /// True if the rows came from more than one page, so they may have shifted between requests.
    spanned_pages: bool,
}

async fn page<A: DeserializeOwned, T: From<ResourceObject<A>>>(
    transport: &Transport,
    request: &Request,
    size: usize,
    number: usize,
) -> Result<(Rows<T>, PageMeta), ApiError> {
    let paged = request
        .clone()
        .with_query("page[size]", size)
        .with_query("page[number]", number);
    let document: Document<Vec<ResourceObject<A>>> = transport.send(&paged).await?;
    let mut meta = document.page();
    // `total_count` ignores a filter, so it is the list's length only without one.
    meta.total_count = meta
        .total_filtered_count
        .or(meta.total_count.filter(|_| !request.is_filtered()));
    let rows = document
        .data
        .into_iter()
        .map(|row| (row.id.clone(), row.into()));
    Ok((rows.collect(), meta))
}

impl<A: DeserializeOwned, T: From<ResourceObject<A>>> List<A, T> {
    /// Reads the first page. Retries with a smaller page size if the server rejects `size`.
    pub async fn open(
        transport: &Transport,
        request: Request,
        mut size: usize,
    ) -> Result<Self, ApiError> {
        let (first, meta) = loop {
            let smaller_size = SMALLER_SIZES
                .into_iter()
                .find(|&smaller_size| smaller_size < size);
            match (
                page::<A, T>(transport, &request, size, 0).await,
                smaller_size,
            ) {
                (Err(error), Some(smaller_size))
                    if matches!(error.status(), Some(400 | 413 | 422))
                        || matches!(error.cause, Cause::TooLarge) =>
                {
                    size = smaller_size;
                }
                (answer, _) => break answer?,
            }
        };
        let is_short = first.len() < size;
        let ended =
            first.is_empty() || (is_short && meta.max_page_size.is_some_and(|most| most >= size));
        // A short page may mean that the server capped the size. Using the page's length is right even if not.
        if is_short && !first.is_empty() && meta.total_count.is_none_or(|total| total > first.len())
        {
            size = first.len();
        }
        Ok(Self {
            request,
            size,
            first,
            total: meta.total_count,
            ended,
            attributes: std::marker::PhantomData,
        })
    }

    /// Returns how many pages remain after the first, if the total is known.
    fn pages_left(&self) -> Option<usize> {
        Some(
            self.total?
                .saturating_sub(self.first.len())
                .div_ceil(self.size),
        )
    }

    /// Reads the remaining pages and returns all rows.
    ///
    /// Pages are offsets, so a change during the read can skip or repeat a row.
    /// The list is read again and the passes are merged until the number of distinct ids reaches the total.
    pub async fn finish(mut self, transport: &Transport) -> Result<Vec<T>, ApiError> {
        let (request, size) = (self.request.clone(), self.size);
        // `IndexMap` keeps the order of arrival, which is close to sorted.
        let mut found: IndexMap<String, T> = IndexMap::new();
        let mut highest = None;
        for number in 1.. {
            let Pass {
                rows,
                totals,
                spanned_pages,
            } = self.read_on(transport).await?;
            let earlier: Vec<String> = found.keys().cloned().collect();
            // If rows may have been deleted, earlier passes are discarded: a deleted row could hide a skipped one.
            if totals.first().is_none_or(|&total| Some(total) < highest) {
                found.clear();
            }
            found.reserve(rows.len());
            found.extend(rows);
            highest = totals.iter().copied().max();
            let shrank = totals.iter().any(|total| *total < totals[0]);
            let is_complete = match highest {
                Some(total) => !shrank && found.len() >= total,
                None => {
                    !spanned_pages
                        || (earlier.len() == found.len()
                            && earlier.iter().all(|id| found.contains_key(id)))
                }
            };
            if is_complete {
                break;
            }
            if number == PASSES {
                return Err(transport.error(
                    &request,
                    Cause::ShortList {
                        found: found.len(),
                        total: highest,
                    },
                ));
            }
            if shrank {
                found.clear();
            }
            if let Some(total) = highest {
                tracing::info!(
                    "{} did not add up to its total of {total}; reading it again",
                    escaped_line(&request.path())
                );
                transport
                    .settings
                    .stop
                    .pause(FIRST_PAUSE * (1 << (number - 1)))
                    .await;
            }
            // From the third pass on, the page size changes, in case rows that sort equally keep being skipped at the
            // same page boundary.
            self = Self::open(
                transport,
                request.clone(),
                (size - size * (number - 1) / 7).max(1),
            )
            .await?;
        }
        let mut rows = Vec::from_iter(found.into_values());
        rows.shrink_to_fit();
        Ok(rows)
    }

    async fn read_on(self, transport: &Transport) -> Result<Pass<T>, ApiError> {
        let (last, at_once) = match self.pages_left() {
            Some(left) => (left, transport.settings.concurrency),
            None if self.ended => (0, 1),
            None => (usize::MAX, 1),
        };
        let Self {
            request,
            size,
            first,
            total,
            ..
        } = self;
        let mut pass = Pass {
            rows: first,
            totals: total.into_iter().collect(),
            spanned_pages: false,
        };
        let mut pages = stream::iter(1..=last)
            .map(|number| page::<A, T>(transport, &request, size, number))
            .buffer_unordered(at_once);
        let mut empty_pages = 0;
        while let Some(answer) = pages.next().await {
            let (rows, meta) = answer?;
            pass.totals
                .extend(meta.total_count.filter(|_| total.is_some()));
            let ids = |rows: &Rows<T>| rows.iter().map(|(id, _)| id.clone()).collect::<Vec<_>>();
            // A server that ignores paging sends the whole list again.
            let adds_nothing = rows.is_empty()
                || (total.is_none()
                    && rows.len() == pass.rows.len()
                    && ids(&rows) == ids(&pass.rows));
            empty_pages += usize::from(adds_nothing);
            pass.spanned_pages |= !adds_nothing;
            let is_last = total.is_none() && rows.len() < size;
            pass.rows.extend(rows);
            if pass.rows.len() > MAX_ROWS {
                return Err(transport.error(&request, Cause::TooLarge));
            }
            // Stopping at empty pages avoids many useless calls when the reported total is far too high.
            if is_last || empty_pages >= at_once {
                break;
            }
        }
        Ok(pass)
    }
}
