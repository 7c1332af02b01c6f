//! The sandbox's paging, filters and sort orders.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::org::{Answer, bad_request};

/// The size of a page when none is asked for.
pub const DEFAULT_PAGE: usize = 10;
/// The maximum page size. A larger size is silently reduced. `/users` has its own maximum, and rejects larger sizes.
pub const MAX_PAGE: usize = 100;

/// A call's query parameters.
#[derive(Default)]
pub struct Query(pub HashMap<String, String>);

impl Query {
    /// Returns a parameter, unless it is absent or empty.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0
            .get(name)
            .map(String::as_str)
            .filter(|value| !value.is_empty())
    }

    /// Parses a parameter as a whole number. Returns `default` if it is absent.
    pub fn number(&self, name: &str, default: usize) -> Answer<usize> {
        self.get(name).map_or(Ok(default), |text| {
            text.parse()
                .map_err(|_| bad_request(format!("{name} must be a whole number")))
        })
    }

    /// Returns the requested page of `rows`, with the page size capped at `most`.
    pub fn page<'a, T>(&self, rows: &'a [T], most: usize) -> Answer<&'a [T]> {
        match self.number("page[size]", DEFAULT_PAGE)?.min(most) {
            0 => Err(bad_request("page[size] must be at least 1")),
            size => Ok(rows
                .chunks(size)
                .nth(self.number("page[number]", 0)?)
                .unwrap_or_default()),
        }
    }

    /// True if the `filter` parameter is absent or is a substring of one of `texts`, ignoring case.
    pub fn admits(&self, texts: &[&str]) -> bool {
        self.get("filter").is_none_or(|filter| {
            texts
                .iter()
                .any(|text| text.to_lowercase().contains(&filter.to_lowercase()))
        })
    }

    /// True if the parameter `name` is absent or is a comma-separated list that includes `value`.
    pub fn admits_one_of(&self, name: &str, value: &str) -> bool {
        self.get(name).is_none_or(|list| {
            list.split(',')
                .any(|item| item.trim().eq_ignore_ascii_case(value))
        })
    }

    /// Returns the field to sort by, and whether the order is descending.
    pub fn sort(&self) -> (&str, bool) {
        let sort = self.get("sort").unwrap_or("name");
        (
            sort.trim_start_matches('-'),
            sort.starts_with('-') || self.get("sort_dir") == Some("desc"),
        )
    }
}

/// Returns a list's `meta` object, in the format of the role and user endpoints.
pub fn counts(total: usize, matching: usize) -> Value {
    json!({"page": {"total_count": total, "total_filtered_count": matching}})
}
