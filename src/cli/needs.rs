//! Which kinds a run reads beside roles and accounts. Each takes a permission of its own, so none is read unasked.

use crate::config::{Description, TeamEntry};
use crate::datadog::{ApiError, Reader, TeamDetails};
use crate::model::{Extras, Team};
use crate::problem::Problem;
use crate::resolve::Scope;
use crate::text::fold;

/// What to read.
#[derive(Default, Clone, Copy)]
pub struct Needs<'a> {
    pub teams: Option<Teams<'a>>,
}

/// Which teams to read in detail.
#[derive(Clone, Copy)]
pub enum Teams<'a> {
    /// Those that these entries may mean, as far as the entries manage them.
    Listed(&'a [TeamEntry]),
    Every(TeamDetails),
}

impl Teams<'_> {
    fn details(self, team: &Team) -> TeamDetails {
        let entries = match self {
            Self::Listed(entries) => entries,
            Self::Every(details) => return details,
        };
        let (handle, id) = (fold(&team.handle), fold(&team.id));
        let mut details = TeamDetails::default();
        for entry in entries.iter().filter(|_| !team.managed) {
            let mut names = [&entry.handle]
                .into_iter()
                .chain(&entry.renamed_from)
                .chain(&entry.id);
            if names.any(|name| fold(&name.value) == handle || fold(&name.value) == id) {
                details.members |= entry.lists_people() || entry.delete;
                details.setting |= entry.manage_membership.is_some();
            }
        }
        details
    }
}

impl<'a> Needs<'a> {
    /// What a plan of these files depends on.
    pub fn of_files(description: &'a Description, scope: &Scope) -> Self {
        Self {
            teams: (description.covers_teams() && scope.roles.is_empty())
                .then(|| Teams::Listed(description.teams())),
        }
    }

    /// Reads it from Datadog. A kind that is closed to the caller stops the run.
    pub async fn read(self, reader: &Reader) -> Result<Extras, ApiError> {
        let teams = match self.teams {
            Some(teams) => Some(reader.teams(|team| teams.details(team)).await?),
            None => None,
        };
        Ok(Extras { teams })
    }

    /// Takes it from a snapshot, and leaves out the rest, so that a plan is the same as from the live org.
    pub fn take_from(self, saved: &Extras) -> Result<Extras, Problem> {
        Ok(Extras {
            teams: required(self.teams.is_some(), &saved.teams, "teams", "teams_read")?,
        })
    }
}

fn required<T: Clone>(
    is_needed: bool,
    saved: &Option<T>,
    kind: &str,
    permission: &str,
) -> Result<Option<T>, Problem> {
    if is_needed && saved.is_none() {
        return Err(Problem::new(
            format!("this snapshot has no {kind}"),
            format!("take a new one with `ddroles snapshot`, with a key that has {permission}"),
        ));
    }
    Ok(saved.as_ref().filter(|_| is_needed).cloned())
}

/// Each kind that the key may read. Teams come with these details.
pub async fn all_that_is_open(reader: &Reader, details: TeamDetails) -> Result<Extras, ApiError> {
    Ok(Extras {
        teams: crate::datadog::if_open(reader.teams(|_| details).await)?,
    })
}
