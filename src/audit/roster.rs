//! Compares the org's people with staff lists, for the finding `not_on_roster`.

use std::collections::HashSet;

use super::review::{Finding, Review};
use crate::config::Who;
use crate::model::AccountIx;
use crate::resolve::AccountMatch;
use crate::similar_names::is_similar_address;
use crate::table::People;
use crate::text::{Phrase, code, fold, name, phrase, shell_word};

/// Lists that lack more than this share of the people, and more than `FEW` of them, look cut off.
const MOST_MISSING_PERCENT: usize = 20;
const FEW: usize = 5;

/// What the staff lists say about the enabled people.
#[derive(Default)]
pub struct Roster {
    left: Vec<AccountIx>,
    missing: Vec<AccountIx>,
    /// Missing people, each with a listed address that may be theirs.
    similar: Vec<(AccountIx, String)>,
    people: usize,
    pub rows_without_address: usize,
}

impl Roster {
    pub fn new(review: &Review<'_>, lists: &[People]) -> Self {
        let index = review.audit.account_index;
        let rows = || lists.iter().flat_map(|list| &list.rows);
        let addresses = |has_left: bool| {
            HashSet::<&str>::from_iter(
                rows()
                    .filter(|row| row.has_left == has_left)
                    .flat_map(|row| &row.addresses)
                    .map(String::as_str),
            )
        };
        let (active, left) = (addresses(false), addresses(true));
        let has_no_account =
            |address: &String| index.find(&Who::Account(address.clone())) == AccountMatch::Nobody;
        let unused = Vec::from_iter(
            rows()
                .filter(|row| !row.has_left && row.addresses.iter().all(has_no_account))
                .map(|row| &row.addresses[0]),
        );
        let mut roster = Self {
            rows_without_address: lists.iter().map(|list| list.without_address.len()).sum(),
            ..Self::default()
        };
        for account in review.accounts_that(|account| account.is_enabled() && !account.service) {
            let live = &index.org.accounts[account];
            let (email, handle) = (fold(&live.email), fold(&live.handle));
            roster.people += 1;
            // The email decides first, because an old handle may now be someone else's address.
            match [&email, &handle]
                .into_iter()
                .find(|own| active.contains(&***own) || left.contains(&***own))
            {
                Some(own) if active.contains(&**own) => {}
                Some(_) => roster.left.push(account),
                None => roster.missing.push(account),
            }
        }
        if !roster.looks_cut_off() {
            let similar = |&account: &AccountIx| {
                let email = fold(&index.org.accounts[account].email);
                Some((
                    account,
                    (*unused
                        .iter()
                        .find(|address| is_similar_address(address, &email))?)
                    .clone(),
                ))
            };
            roster.similar = roster.missing.iter().filter_map(similar).collect();
        }
        roster
    }

    fn looks_cut_off(&self) -> bool {
        let missing = self.missing.len();
        missing * 2 > self.people
            || (missing > FEW && missing * 100 > self.people * MOST_MISSING_PERCENT)
    }

    fn is_in_doubt(&self, account: AccountIx) -> bool {
        self.similar.iter().any(|(own, _)| *own == account)
    }

    pub fn findings(&self, review: &Review<'_>) -> Vec<Finding> {
        let finding = |account: AccountIx, what: Phrase| {
            let roles = review.audit.org.roles_of[account].clone();
            let has = if roles.is_empty() {
                "no role".into()
            } else {
                review.role_names(&roles)
            };
            Finding::new(
                phrase!("{} {}, and has {}", review.names(&[account]), what, has),
                vec![account],
                roles,
            )
        };
        let left = self
            .left
            .iter()
            .map(|&account| finding(account, "has left".into()));
        let missing = self
            .missing
            .iter()
            .filter(|&&account| !self.is_in_doubt(account))
            .map(|&account| finding(account, "is not listed".into()));
        let similar = self.similar.iter().map(|(account, address)| {
            finding(
                *account,
                phrase!("is not listed, unless they are {}", name(address)),
            )
        });
        left.chain(missing).chain(similar).collect()
    }

    pub fn advice(&self, review: &Review<'_>) -> Phrase {
        if self.looks_cut_off() {
            return phrase!(
                "The list lacks {} of {} people, so it looks cut off. Check the export, and give --roster once more for vendors.",
                self.missing.len(),
                self.people
            );
        }
        let certain = self
            .left
            .iter()
            .chain(&self.missing)
            .filter(|&&account| !self.is_in_doubt(account));
        let words = Vec::from_iter(
            certain.map(|&account| shell_word(review.audit.account_index.label(account))),
        );
        if words.is_empty() {
            return "Check whether the similar address is the same person.".into();
        }
        let end_of_flags = if words
            .iter()
            .any(|word| word.trim_start_matches(['\'', '"']).starts_with('-'))
        {
            "-- "
        } else {
            ""
        };
        phrase!(
            "If they have left, run {}",
            code(format!(
                "ddroles offboard {end_of_flags}{}",
                words.join(" ")
            ))
        )
    }
}
