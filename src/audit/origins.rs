//! Which line of the files stands behind a role or a team that someone is in.

use crate::config::{Sources, Until};
use crate::model::{AccountIx, Holder, Place, Ref};
use crate::resolve::{Route, Wanted};

/// How the files bear on one holding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GivenBy {
    Files,
    ExpiredLine,
    /// An exception, or their being a leaver, wins over it.
    OverruledLine,
    /// It fits several accounts, or a disabled one.
    SkippedLine,
    NoFile,
}

impl GivenBy {
    /// Its words in every format.
    pub fn words(self) -> &'static str {
        match self {
            Self::Files => "files",
            Self::ExpiredLine => "expired line",
            Self::OverruledLine => "overruled line",
            Self::SkippedLine => "skipped line",
            Self::NoFile => "no file",
        }
    }
}

/// What the files say of one holding.
pub struct Origin<'a> {
    pub given_by: GivenBy,
    pub group: Option<&'a str>,
    /// The file and the number of the line that names the account.
    pub line: Option<(&'a str, usize)>,
    pub reason: Option<&'a str>,
    /// The end of the line or of the account, whichever comes first.
    pub until: Option<&'a Until>,
}

/// The files, resolved as for a plan.
#[derive(Clone, Copy)]
pub struct Origins<'a> {
    pub wanted: &'a Wanted<'a>,
    pub sources: &'a Sources,
}

impl<'a> Origins<'a> {
    /// What the files say of this account's being in a live role or team.
    pub fn of(self, place: Place, account: AccountIx) -> Origin<'a> {
        let holder = Holder::Account(account);
        let (given_by, route) = self.deciding_route(place, holder).unzip();
        let account_end = route
            .and(self.wanted.users.claim_of(holder))
            .and_then(|claim| claim.route.until);
        let ends = route
            .and_then(|route| route.until)
            .into_iter()
            .chain(account_end);
        Origin {
            given_by: given_by.unwrap_or(GivenBy::NoFile),
            group: route.and_then(Route::group),
            line: route.map(|route| self.sources.place(route.line.at)),
            reason: route.and_then(Route::reason),
            until: ends.min_by_key(|until| until.ends),
        }
    }

    /// Whether the files were compared with this role or team. They are with teams only if they have any.
    pub(super) fn covers(self, place: Place) -> bool {
        !matches!(place, Place::Team(Ref::Live(team)) if self.wanted.teams.live.get(team).is_none())
    }

    fn deciding_route(self, place: Place, holder: Holder) -> Option<(GivenBy, Route<'a>)> {
        let wanted = self.wanted;
        let roster = self.covers(place).then(|| wanted.place(place).roster)?;
        if let Some(exception) = roster.exception(holder) {
            return Some((GivenBy::OverruledLine, exception));
        }
        Some(match roster.route(holder) {
            Some(route) if route.has_expired(wanted.scope.now) => (GivenBy::ExpiredLine, route),
            Some(route) if wanted.holders.must_leave(holder) => (GivenBy::OverruledLine, route),
            Some(route) => (GivenBy::Files, route),
            None => (GivenBy::SkippedLine, roster.unclear_line(holder)?.1),
        })
    }
}

impl Origin<'_> {
    /// "roles.yaml:12".
    pub fn file_and_line(&self) -> Option<String> {
        self.line.map(|(file, number)| format!("{file}:{number}"))
    }

    /// Its end as the files write it.
    pub fn end(&self) -> Option<&str> {
        self.until.map(|until| until.written.as_str())
    }
}
