//! Which line of the files stands behind a role or a team that someone is in.

use crate::config::{Sources, Until};
use crate::model::{AccountIx, Principal, Ref, RoleOrTeam};
use crate::resolve::{DesiredState, MemberPath};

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
pub struct FileOrigin<'a> {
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
    pub desired: &'a DesiredState<'a>,
    pub sources: &'a Sources,
}

impl<'a> Origins<'a> {
    /// What the files say of this account's being in a live role or team.
    pub fn of(self, role_or_team: RoleOrTeam, account: AccountIx) -> FileOrigin<'a> {
        let principal = Principal::Account(account);
        let (given_by, path) = self.deciding_path(role_or_team, principal).unzip();
        let account_expiry = path
            .and(self.desired.users.spec_of(principal))
            .and_then(|spec| spec.path.until);
        let expiries = path
            .and_then(|path| path.until)
            .into_iter()
            .chain(account_expiry);
        FileOrigin {
            given_by: given_by.unwrap_or(GivenBy::NoFile),
            group: path.and_then(MemberPath::group),
            line: path.map(|path| self.sources.file_and_line(path.line.at)),
            reason: path.and_then(MemberPath::reason),
            until: expiries.min_by_key(|until| until.expires_at),
        }
    }

    /// Whether the files were compared with this role or team. They are with teams only if they have any.
    pub(super) fn covers(self, role_or_team: RoleOrTeam) -> bool {
        !matches!(role_or_team, RoleOrTeam::Team(Ref::Live(team)) if self.desired.teams.live.get(team).is_none())
    }

    fn deciding_path(
        self,
        role_or_team: RoleOrTeam,
        principal: Principal,
    ) -> Option<(GivenBy, MemberPath<'a>)> {
        let desired = self.desired;
        let desired_members = self
            .covers(role_or_team)
            .then(|| desired.role_or_team(role_or_team).members)?;
        if let Some(exception) = desired_members.exception(principal) {
            return Some((GivenBy::OverruledLine, exception));
        }
        Some(match desired_members.path_of(principal) {
            Some(path) if path.has_expired(desired.scope.now) => (GivenBy::ExpiredLine, path),
            Some(path) if desired.principals.must_leave(principal) => {
                (GivenBy::OverruledLine, path)
            }
            Some(path) => (GivenBy::Files, path),
            None => (
                GivenBy::SkippedLine,
                desired_members.unclear_line(principal)?.1,
            ),
        })
    }
}

impl FileOrigin<'_> {
    /// "roles.yaml:12".
    pub fn file_and_line(&self) -> Option<String> {
        self.line.map(|(file, number)| format!("{file}:{number}"))
    }

    /// Its end as the files write it.
    pub fn expiry(&self) -> Option<&str> {
        self.until.map(|until| until.written.as_str())
    }
}
