//! Checks the client's assumptions about pages and totals.

use super::Check;
use crate::datadog::{ApiError, Listing, PageSample, Reader};
use crate::model::LiveOrg;

const REPORT: &str =
    "run it again, in case the org was changing; if it stays, please report it and do not apply";
/// A page size above the documented maximum of 100.
const OVERSIZED: usize = 101;

/// Fetches sample pages of each list, and compares them with the length found by reading the full list.
pub async fn check(reader: &Reader, org: &LiveOrg, teams: Option<usize>) -> Vec<Check> {
    let mut lists = vec![
        ("paging_roles", Listing::Roles, org.roles.len()),
        ("paging_users", Listing::Users, org.accounts.len()),
    ];
    lists.extend(teams.map(|length| ("paging_teams", Listing::Teams, length)));
    let mut checks = Vec::new();
    for (check, listing, length) in lists {
        checks.push(
            match tokio::try_join!(reader.sample(listing, 1, 0), reader.sample(listing, 1, 1)) {
                Ok((first, second)) => judge(check, &first, &second, length),
                Err(error) => Check::of_error(check, "asking for one page", &error),
            },
        );
    }
    checks.push(oversized(
        reader.sample(Listing::Roles, OVERSIZED, 0).await,
        org.roles.len(),
    ));
    checks
}

/// Checks the paging of a list with `length` rows. `first` and `second` are pages 0 and 1, at a page size of 1.
fn judge(check: &'static str, first: &PageSample, second: &PageSample, length: usize) -> Check {
    let rows = [first.ids.len(), second.ids.len()];
    match first.total {
        _ if length == 0 && rows == [0, 0] => {
            Check::note(check, "the list is empty, and shows nothing")
        }
        Some(total) if total != length => Check::failed(
            check,
            format!("the total is {total}, and the list has {length}"),
            REPORT,
        ),
        _ if length > 1 && first.ids.len() == length => Check::note(
            check,
            "the size of a page is ignored, and the list comes whole",
        ),
        _ if rows != [1, usize::from(length > 1)] || first.ids == second.ids => {
            Check::failed(check, "the pages 0 and 1 are not the first two", REPORT)
        }
        None => Check::note(
            check,
            "pages count from 0, but have no total, so a long list is read twice",
        ),
        Some(total) => Check::ok(
            check,
            format!("pages count from 0, and the total of {total} is right"),
        ),
    }
}

fn oversized(answer: Result<PageSample, ApiError>, length: usize) -> Check {
    let seen = match answer.map(|page| page.ids.len()) {
        Ok(rows) if rows >= OVERSIZED => "is given".to_owned(),
        Ok(rows) if rows < length => format!("is cut down to {rows}"),
        Ok(_) => "is accepted; the org has too few to show whether it is cut down".to_owned(),
        Err(error) => format!("is {}", error.anonymous()),
    };
    Check::note(
        "oversized_page",
        format!("asking for {OVERSIZED} roles at once {seen}"),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::doctor::CheckStatus;

    fn check(ids: [&str; 2], total: Option<usize>, length: usize) -> CheckStatus {
        let [first, second] = ids.map(|ids| PageSample {
            ids: ids.split_whitespace().map(str::to_owned).collect(),
            total,
        });
        judge("", &first, &second, length).status
    }

    #[test]
    fn only_what_would_make_a_list_short_fails() {
        assert_eq!(check(["a", "b"], Some(3), 3), CheckStatus::Ok);
        assert_eq!(check(["a", ""], Some(1), 1), CheckStatus::Ok);
        assert_eq!(check(["a", "b"], None, 3), CheckStatus::Note);
        assert_eq!(check(["a", "a"], Some(3), 3), CheckStatus::Failed);
        assert_eq!(check(["a", "b"], Some(1), 3), CheckStatus::Failed);
    }
}
