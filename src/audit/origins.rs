//! Finds the line of the files that puts an account in a role or team.

use crate::config::{Sources, Until};
use crate::model::{AccountIx, Principal, Ref, RoleOrTeam};
use crate::resolve::{DesiredState, MemberPath, Outcome};

/// Whether the files give an entitlement and, if they do not, why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GivenBy {
    Files,
    ExpiredLine,
    /// A line names the account, but the account is excepted or is a leaver.
    OverruledLine,
    /// The line is skipped because it matches several accounts, or a disabled account.
    SkippedLine,
    NoFile,
}

impl GivenBy {
    /// Returns the label that every output format uses.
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

/// What the files say about one entitlement.
pub struct FileOrigin<'a> {
    pub given_by: GivenBy,
    pub group: Option<&'a str>,
    /// The file and the number of the line that names the account.
    pub line: Option<(&'a str, usize)>,
    pub reason: Option<&'a str>,
    /// The expiry of the member path or of the account, whichever is earlier.
    pub until: Option<&'a Until>,
}

/// Looks entitlements up in the desired state, and their positions in the files.
#[derive(Clone, Copy)]
pub struct Origins<'a> {
    pub desired: &'a DesiredState<'a>,
    pub sources: &'a Sources,
}

impl<'a> Origins<'a> {
    /// Returns what the files say about the account's membership in a live role or team.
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

    /// True if the desired state includes this role or team. It includes teams only if the files use teams.
    pub(super) fn covers(self, role_or_team: RoleOrTeam) -> bool {
        !matches!(role_or_team, RoleOrTeam::Team(Ref::Live(team)) if self.desired.teams.live.get(team).is_none())
    }

    fn deciding_path(
        self,
        role_or_team: RoleOrTeam,
        principal: Principal,
    ) -> Option<(GivenBy, MemberPath<'a>)> {
        let list = self
            .covers(role_or_team)
            .then(|| self.desired.role_or_team(role_or_team))?;
        if let Some(exception) = list.members.exception(principal) {
            return Some((GivenBy::OverruledLine, exception));
        }
        let Some(path) = list.members.path_of(principal) else {
            return Some((
                GivenBy::SkippedLine,
                list.members.unclear_line(principal)?.1,
            ));
        };
        let given_by = match self.desired.outcome(&list, &Ok(principal), path) {
            Outcome::Expired => GivenBy::ExpiredLine,
            Outcome::Excepted(_) | Outcome::Leaver(_) => GivenBy::OverruledLine,
            _ => GivenBy::Files,
        };
        Some((given_by, path))
    }
}

impl FileOrigin<'_> {
    /// Returns the position of the line, such as "roles.yaml:12".
    pub fn file_and_line(&self) -> Option<String> {
        self.line.map(|(file, number)| format!("{file}:{number}"))
    }

    /// Returns the expiry as it is written in the files.
    pub fn expiry(&self) -> Option<&str> {
        self.until.map(|until| until.written.as_str())
    }
}
