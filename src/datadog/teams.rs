//! Reads teams, and builds and checks the calls that change them.

use std::collections::{HashMap, HashSet};

use futures_util::future::{OptionFuture, try_join_all};
use futures_util::{StreamExt, TryStreamExt, stream};
use reqwest::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::reader::{PAGE_SIZE, if_accessible, if_found};
use super::wire::{NoAttributes, ResourceObject};
use super::{ApiError, Created, Fact, Observation, Reader, Request, Search, Write};
use crate::model::{Account, Team, TeamMember};
use crate::text::composed;

const READ: &str = "teams_read";
const MANAGE: &str = "teams_manage";

#[derive(Default, Deserialize)]
struct TeamAttributes {
    handle: Option<String>,
    name: Option<String>,
    description: Option<String>,
    is_managed: Option<bool>,
    user_count: Option<usize>,
}

impl From<ResourceObject<TeamAttributes>> for Team {
    fn from(resource: ResourceObject<TeamAttributes>) -> Self {
        let (id, attributes, _) = resource.parts();
        Self {
            id,
            handle: attributes.handle.unwrap_or_default(),
            name: attributes.name.unwrap_or_default(),
            description: attributes.description.unwrap_or_default(),
            managed: attributes.is_managed.unwrap_or_default(),
            size: attributes.user_count.unwrap_or_default(),
            ..Self::default()
        }
    }
}

#[derive(Default, Deserialize)]
struct MemberAttributes {
    role: Option<String>,
    provisioned_by: Option<String>,
}

impl From<ResourceObject<MemberAttributes>> for TeamMember {
    fn from(resource: ResourceObject<MemberAttributes>) -> Self {
        // A membership's own id is not the user's.
        let (_, attributes, relationships) = resource.parts();
        Self {
            account_id: relationships
                .user
                .and_then(|user| user.data)
                .map(|user| user.id)
                .unwrap_or_default(),
            admin: attributes.role.as_deref() == Some("admin"),
            from_saml: attributes.provisioned_by.as_deref() == Some("saml_mapping"),
        }
    }
}

#[derive(Default, Deserialize)]
struct SettingAttributes {
    action: Option<String>,
    value: Option<String>,
}

/// Which details to fetch for a team, beyond its row in the list of teams. Each detail takes a separate call.
#[derive(Debug, Clone, Copy, Default)]
pub struct TeamDetails {
    pub members: bool,
    pub setting: bool,
}

impl Reader {
    /// Fetches every team, without details.
    pub async fn teams(&self) -> Result<Vec<Team>, ApiError> {
        let request = Request::get("/api/v2/team", "", "list the teams").needing(READ);
        self.list::<TeamAttributes, _>(request, PAGE_SIZE).await
    }

    /// Fetches every team, with these details.
    pub async fn teams_with(&self, details: TeamDetails) -> Result<Vec<Team>, ApiError> {
        let mut teams = self.teams().await?;
        self.add_details(&mut teams, |_| details).await?;
        Ok(teams)
    }

    /// Fetches the details that `choose` selects for each team, concurrently.
    /// Removes teams that were deleted meanwhile.
    pub async fn add_details(
        &self,
        teams: &mut Vec<Team>,
        choose: impl Fn(&Team) -> TeamDetails,
    ) -> Result<(), ApiError> {
        let id_if_gone = async |team: &mut Team| match self.read_details(team, choose(team)).await {
            Err(error)
                if error.is_missing() && self.team(&team.id, &team.handle).await?.is_none() =>
            {
                Ok(Some(team.id.clone()))
            }
            read => read.map(|()| None),
        };
        // Concurrency is limited here, so that calls for other resources do not queue behind every team's calls.
        let gone: HashSet<Option<String>> = stream::iter(teams.iter_mut().map(id_if_gone))
            .buffer_unordered(self.transport.settings.concurrency)
            .try_collect()
            .await?;
        let gone = HashSet::<String>::from_iter(gone.into_iter().flatten());
        teams.retain(|team| !gone.contains(&team.id));
        Ok(())
    }

    async fn read_details(&self, team: &mut Team, details: TeamDetails) -> Result<(), ApiError> {
        let members = OptionFuture::from(details.members.then(|| self.team_members(team)));
        let setting = OptionFuture::from(details.setting.then(|| self.membership_setting(team)));
        let (members, setting) = tokio::join!(members, setting);
        team.members = members.transpose()?.or(team.members.take());
        team.manage_membership = setting.transpose()?.or(team.manage_membership.take());
        Ok(())
    }

    /// Fetches one team without details, or `None` if it does not exist. `handle` is used only in messages.
    async fn team(&self, id: &str, handle: &str) -> Result<Option<Team>, ApiError> {
        let request = Request::get("/api/v2/team/{id}", id, format!("read the team {handle}"));
        self.one::<TeamAttributes, Team>(&request.needing(READ))
            .await
    }

    /// Finds the ids of the teams that an account may be in.
    ///
    /// The API has two ways to ask. Both are used, because no recording of the real API proves either one complete.
    pub async fn teams_around(&self, account: &Account) -> Result<HashSet<String>, ApiError> {
        let purpose = format!("find the teams of {}", account.email);
        let search = Request::get("/api/v2/team", "", &purpose)
            .needing(READ)
            .with_query("filter[keyword]", &account.email);
        let own =
            Request::get("/api/v2/users/{id}/memberships", &account.id, purpose).needing(READ);
        let (found, memberships) = tokio::join!(
            self.list::<TeamAttributes, Team>(search, PAGE_SIZE),
            self.unpaged::<NoAttributes, ResourceObject<NoAttributes>>(&own)
        );
        let joined = if_accessible(memberships)?
            .into_iter()
            .flatten()
            .filter_map(|membership| Some(membership.parts().2.team?.data?.id));
        Ok(found?
            .into_iter()
            .map(|team| team.id)
            .chain(joined)
            .collect())
    }

    async fn team_members(&self, team: &Team) -> Result<Vec<TeamMember>, ApiError> {
        let request = Request::get(
            "/api/v2/team/{id}/memberships",
            &team.id,
            format!("list the members of the team {}", team.handle),
        );
        let mut members: Vec<TeamMember> = self
            .list::<MemberAttributes, _>(request.needing(READ), PAGE_SIZE)
            .await?;
        members.sort_by(|a, b| a.account_id.cmp(&b.account_id));
        Ok(members)
    }

    async fn membership_setting(&self, team: &Team) -> Result<String, ApiError> {
        let request = Request::get(
            "/api/v2/team/{id}/permission-settings",
            &team.id,
            format!("read the settings of the team {}", team.handle),
        );
        let settings: Vec<ResourceObject<SettingAttributes>> = self
            .unpaged::<SettingAttributes, _>(&request.needing(READ))
            .await?;
        let mut settings = settings.into_iter().map(|setting| setting.parts().1);
        let found = settings.find(|setting| setting.action.as_deref() == Some("manage_membership"));
        Ok(found.and_then(|setting| setting.value).unwrap_or_default())
    }

    /// Fetches the teams that these facts are about, keyed by id. Deleted teams are left out.
    pub(super) async fn read_teams_back(
        &self,
        facts: &[&TeamFact],
    ) -> Result<HashMap<String, Team>, ApiError> {
        let mut wanted: HashMap<&str, (&str, TeamDetails, bool)> = HashMap::new();
        for TeamFact { team, expected } in facts {
            let (_, details, needs_row) =
                wanted
                    .entry(&team.id)
                    .or_insert((&team.handle, TeamDetails::default(), false));
            match expected {
                Expected::Member { .. } => details.members = true,
                Expected::Setting(_) => details.setting = true,
                Expected::Settings(_) | Expected::Gone => *needs_row = true,
            }
        }
        let one = async |(id, (handle, details, needs_row)): (&str, (&str, TeamDetails, bool))| {
            let bare = Team {
                id: id.to_owned(),
                handle: handle.to_owned(),
                ..Team::default()
            };
            let row = if needs_row {
                self.team(id, handle).await?
            } else {
                Some(bare)
            };
            let Some(mut team) = row else { return Ok(None) };
            let found = if_found(self.read_details(&mut team, details).await)?;
            Ok::<_, ApiError>(found.map(|()| (id.to_owned(), team)))
        };
        Ok(try_join_all(wanted.into_iter().map(one))
            .await?
            .into_iter()
            .flatten()
            .collect())
    }

    /// Finds the team with this handle, if it has no members.
    pub(super) async fn find_teams(&self, handle: &str) -> Result<Vec<Created>, ApiError> {
        let teams = self.teams().await?;
        Ok(teams
            .into_iter()
            // A team with members was created by someone else, and a new plan must take its members into account.
            .filter(|team| team.handle == handle && team.size == 0)
            .map(|team| Created::with_id(team.id))
            .collect())
    }

    /// Reads the members of one team. A team that is not found has none.
    pub async fn members_of_team(
        &self,
        id: &str,
        handle: &str,
    ) -> Result<Vec<TeamMember>, ApiError> {
        let mut team = Team {
            id: id.to_owned(),
            handle: handle.to_owned(),
            ..Team::default()
        };
        if_found(
            self.read_details(
                &mut team,
                TeamDetails {
                    members: true,
                    setting: false,
                },
            )
            .await,
        )?;
        Ok(team.members.unwrap_or_default())
    }
}

/// The attributes that every create and update of a team sends.
#[derive(Debug, Clone)]
pub struct TeamSettings {
    pub handle: String,
    pub name: String,
    pub description: Option<String>,
}

/// What a read should show about a team after a write.
#[derive(Debug, Clone)]
pub struct TeamFact {
    team: TeamTarget,
    expected: Expected,
}

#[derive(Debug, Clone)]
enum Expected {
    Settings(TeamSettings),
    Setting(String),
    /// `admin` says whether the account is a team admin. `None` means that the account is not a member.
    Member {
        id: String,
        admin: Option<bool>,
    },
    Gone,
}

impl From<TeamFact> for Fact {
    fn from(fact: TeamFact) -> Self {
        Self::Team(fact)
    }
}

impl TeamFact {
    /// Checks this fact against the teams that were read back.
    pub fn observation(&self, teams: &HashMap<String, Team>) -> Observation {
        let Some(team) = teams.get(&self.team.id) else {
            return Observation::of(matches!(
                self.expected,
                Expected::Gone | Expected::Member { admin: None, .. }
            ));
        };
        let (is_confirmed, instead) = match &self.expected {
            Expected::Settings(settings) => {
                let is_described = settings
                    .description
                    .as_ref()
                    .is_none_or(|text| text.trim() == team.description.trim());
                let is_confirmed = team.handle == settings.handle
                    && composed(&team.name) == composed(&settings.name)
                    && is_described;
                (
                    is_confirmed,
                    Some(format!(
                        "the handle {}, the name \"{}\" and the description \"{}\"",
                        team.handle, team.name, team.description
                    )),
                )
            }
            Expected::Setting(value) => (
                team.manage_membership.as_ref() == Some(value),
                team.manage_membership
                    .as_ref()
                    .map(|stored| format!("manage_membership: {stored}")),
            ),
            Expected::Member { id, admin } => {
                let member = team
                    .members
                    .iter()
                    .flatten()
                    .find(|member| member.account_id == *id);
                (member.map(|member| member.admin) == *admin, None)
            }
            Expected::Gone => (false, None),
        };
        Observation {
            is_confirmed,
            instead,
            permission_ids: None,
        }
    }
}

/// Builds the writes to one team.
#[derive(Debug, Clone)]
pub struct TeamTarget {
    pub id: String,
    /// Used only in messages.
    pub handle: String,
}

fn team_body(settings: &TeamSettings) -> Value {
    let mut attributes = json!({"handle": settings.handle, "name": settings.name});
    if let Some(description) = &settings.description {
        attributes["description"] = json!(description);
    }
    json!({"data": {"type": "team", "attributes": attributes}})
}

/// Builds a membership's attributes. Every recorded request includes `role`, which is null for an ordinary member.
fn role(admin: bool) -> Value {
    json!({"role": admin.then_some("admin")})
}

impl TeamTarget {
    /// Creates the team, with no members.
    pub fn create(self, settings: TeamSettings) -> Write {
        let request =
            Request::new(Method::POST, "/api/v2/team", "", "create a team").needing(MANAGE);
        let search = Search::Team {
            handle: settings.handle.clone(),
        };
        self.write(
            request.with_body(team_body(&settings)),
            Expected::Settings(settings),
        )
        .creating(search)
    }

    /// Sets the team's handle, name and description.
    pub fn update(self, settings: TeamSettings) -> Write {
        let request = self
            .request(Method::PATCH, "/api/v2/team/{id}")
            .needing(MANAGE);
        self.write(
            request.with_body(team_body(&settings)),
            Expected::Settings(settings),
        )
    }

    /// Sets who may change the team's members.
    pub fn set_membership_setting(self, value: &str) -> Write {
        let request = self
            .request(
                Method::PUT,
                "/api/v2/team/{id}/permission-settings/manage_membership",
            )
            .needing(MANAGE);
        let body =
            json!({"data": {"type": "team_permission_settings", "attributes": {"value": value}}});
        self.write(request.with_body(body), Expected::Setting(value.to_owned()))
    }

    pub fn add(self, id: String, admin: bool) -> Write {
        let user = json!({"user": {"data": {"type": "users", "id": id}}});
        let body = json!({"data": {"type": "team_memberships", "attributes": role(admin), "relationships": user}});
        let request = self.request(Method::POST, "/api/v2/team/{id}/memberships");
        self.write(
            request.with_body(body),
            Expected::Member {
                id,
                admin: Some(admin),
            },
        )
    }

    /// Promotes or demotes a member.
    pub fn set_admin(self, id: String, admin: bool) -> Write {
        let body = json!({"data": {"type": "team_memberships", "attributes": role(admin)}});
        let request = self
            .request(Method::PATCH, "/api/v2/team/{id}/memberships/{part}")
            .with_part(&id);
        self.write(
            request.with_body(body),
            Expected::Member {
                id,
                admin: Some(admin),
            },
        )
    }

    pub fn remove(self, id: String) -> Write {
        let request = self
            .request(Method::DELETE, "/api/v2/team/{id}/memberships/{part}")
            .with_part(&id);
        self.write(request, Expected::Member { id, admin: None })
    }

    pub fn delete(self) -> Write {
        let request = self
            .request(Method::DELETE, "/api/v2/team/{id}")
            .needing(MANAGE);
        self.write(request, Expected::Gone)
    }

    fn request(&self, method: Method, route: &'static str) -> Request {
        Request::new(method, route, &self.id, "change a team")
            .needing("teams_read and user_access_manage")
    }

    fn write(self, request: Request, expected: Expected) -> Write {
        Write::new(
            request,
            TeamFact {
                team: self,
                expected,
            },
        )
    }
}
