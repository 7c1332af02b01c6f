//! Fetches the extras: teams, mappings, restriction queries and application keys.
//! Each kind needs its own permission, so it is fetched only on request.

use std::collections::{HashMap, HashSet};

use futures_util::future::{OptionFuture, try_join_all};

use crate::config::{Config, PeopleRuleEntry};
use crate::datadog::{ApiError, Reader, TeamDetails, if_accessible};
use crate::diagnostic::Diagnostic;
use crate::model::{Extras, Kind, LiveOrg, Team};
use crate::resolve;
use crate::resolve::{AccountIndex, Pairing, Scope};
use crate::text::Patterns;

/// Which extras to fetch.
#[derive(Default, Clone, Copy)]
pub struct ExtrasRequest<'a> {
    pub teams: Option<TeamsRequest<'a>>,
    pub mappings: bool,
    pub team_mappings: bool,
    pub queries: bool,
    pub keys: bool,
}

/// Which teams to read in detail.
#[derive(Clone, Copy)]
pub enum TeamsRequest<'a> {
    /// The teams that the files list, with only the details that their entries manage.
    Listed(&'a Config),
    Every(TeamDetails),
}

impl TeamsRequest<'_> {
    async fn read(self, reader: &Reader) -> Result<Vec<Team>, ApiError> {
        let config = match self {
            Self::Listed(config) => config,
            Self::Every(details) => return reader.teams_with(details).await,
        };
        let mut teams = reader.teams().await?;
        let details = details_by_id(config, &teams);
        reader
            .add_details(&mut teams, |team| details[&team.id])
            .await?;
        Ok(teams)
    }
}

/// Returns, by team id, the details that a plan of these files needs.
fn details_by_id(config: &Config, teams: &[Team]) -> HashMap<String, TeamDetails> {
    let pairing = Pairing::of_teams(config, teams);
    // If Datadog lacks a listed team, it may be another team, renamed or misspelt. Only the members can show that.
    let lacks_one = pairing
        .entries
        .iter()
        .zip(pairing.found())
        .any(|(entry, is_found)| !is_found && entry.lists_people());
    let in_rules = Patterns::new(config.policy.people.iter().flat_map(PeopleRuleEntry::teams));
    let details = |(position, team): (usize, &Team)| {
        let details = match pairing
            .entry_of(position.into())
            .map(|entry| &config.teams()[entry])
        {
            Some(entry) => TeamDetails {
                members: entry.as_role_or_team().lists_people() || entry.delete || lacks_one,
                setting: entry.manage_membership.is_some() && !team.managed,
            },
            None => TeamDetails {
                members: lacks_one && !team.managed,
                setting: false,
            },
        };
        let entry_handle = pairing
            .entry_of(position.into())
            .map(|entry| config.teams()[entry].handle.value.as_str());
        let is_in_a_rule = in_rules.matches(entry_handle.unwrap_or(&team.handle));
        (
            team.id.clone(),
            TeamDetails {
                members: details.members || is_in_a_rule,
                ..details
            },
        )
    };
    teams.iter().enumerate().map(details).collect()
}

impl<'a> ExtrasRequest<'a> {
    /// Returns the request for the extras that a plan of these files needs.
    pub fn of_files(config: &'a Config, scope: &Scope) -> Self {
        let has_rule_about_a_team = config
            .policy
            .people
            .iter()
            .any(|rule| rule.teams().next().is_some());
        Self {
            teams: ((config.covers_teams() && scope.is_unfiltered())
                || (has_rule_about_a_team && !scope.only_expired))
                .then_some(TeamsRequest::Listed(config)),
            // `--only-expired` only removes members, so it must not fail because it lacks a permission for these kinds.
            mappings: !scope.only_expired && config.needs_mappings(),
            team_mappings: !scope.only_expired
                && scope.is_unfiltered()
                && config.teams().iter().any(|team| team.saml.is_some()),
            queries: !scope.only_expired && config.needs_queries(),
            keys: false,
        }
    }

    /// Fetches the requested extras from Datadog. It is an error if the caller may not read one of them.
    pub async fn read(self, reader: &Reader) -> Result<Extras, ApiError> {
        let teams = OptionFuture::from(self.teams.map(|teams| teams.read(reader)));
        let mappings = OptionFuture::from(self.mappings.then(|| reader.mappings(Kind::Role)));
        let team_mappings =
            OptionFuture::from(self.team_mappings.then(|| reader.mappings(Kind::Team)));
        let queries = OptionFuture::from(self.queries.then(|| reader.queries()));
        let keys = OptionFuture::from(self.keys.then(|| reader.keys()));
        let (teams, mappings, team_mappings, queries, keys) =
            tokio::join!(teams, mappings, team_mappings, queries, keys);
        let (keys, lacks_tokens) = keys.transpose()?.unzip();
        Ok(Extras {
            lacks_tokens: lacks_tokens == Some(true),
            teams: teams.transpose()?,
            mappings: mappings.transpose()?,
            team_mappings: team_mappings.transpose()?,
            queries: queries.transpose()?,
            keys,
        })
    }

    /// Copies only the requested extras from a snapshot, so that the plan is the same as a plan against the live org.
    pub fn take_from(self, saved: &Extras) -> Result<Extras, Diagnostic> {
        if self.keys && saved.keys.is_none() {
            return Err(Diagnostic::new(
                "this snapshot has no keys",
                "take a new one with `ddroles snapshot --with keys`",
            ));
        }
        Ok(Extras {
            teams: required(self.teams.is_some(), &saved.teams, "teams", "teams_read")?,
            mappings: required(
                self.mappings,
                &saved.mappings,
                "SAML mappings",
                "user_access_read",
            )?,
            team_mappings: required(
                self.team_mappings,
                &saved.team_mappings,
                "SAML mappings to teams",
                "user_access_read",
            )?,
            queries: required(
                self.queries,
                &saved.queries,
                "restriction queries",
                "logs_read_config",
            )?,
            lacks_tokens: saved.lacks_tokens && self.keys,
            keys: saved.keys.as_ref().filter(|_| self.keys).cloned(),
        })
    }
}

fn required<T: Clone>(
    is_needed: bool,
    saved: &Option<T>,
    kind: &str,
    permission: &str,
) -> Result<Option<T>, Diagnostic> {
    if is_needed && saved.is_none() {
        return Err(Diagnostic::new(
            format!("this snapshot has no {kind}"),
            format!("take a new one with `ddroles snapshot`, with a key that has {permission}"),
        ));
    }
    Ok(saved.as_ref().filter(|_| is_needed).cloned())
}

/// Fetches every kind of extra that the caller may read, except application keys. Teams are fetched with `details`.
pub async fn all_that_is_open(reader: &Reader, details: TeamDetails) -> Result<Extras, ApiError> {
    let (teams, mappings, team_mappings, queries) = tokio::join!(
        reader.teams_with(details),
        reader.mappings(Kind::Role),
        reader.mappings(Kind::Team),
        reader.queries()
    );
    Ok(Extras {
        teams: if_accessible(teams)?,
        mappings: if_accessible(mappings)?,
        team_mappings: if_accessible(team_mappings)?,
        queries: if_accessible(queries)?,
        ..Extras::default()
    })
}

/// Fetches the members of the unlisted teams that the plan may remove someone from.
/// That can happen to a person who is disabled, is enabled again, or has `teams` in their entry.
pub async fn read_unlisted_teams(
    reader: &Reader,
    config: &Config,
    scope: &Scope,
    org: &mut LiveOrg,
) -> Result<(), ApiError> {
    // An externally managed team is never changed, but the plan reports it if a member's `teams` omits it.
    let reads_owned = config.has_exact_users(Kind::Team);
    let is_unread = |team: &Team| team.members.is_none() && (reads_owned || !team.managed);
    let unread = org.teams().iter().filter(|team| is_unread(team)).count();
    if unread == 0 || !config.covers_users() || !config.covers_teams() || !scope.is_unfiltered() {
        return Ok(());
    }
    let moving = resolve::accounts_that_may_leave_teams(config, &AccountIndex::new(org), scope);
    // Finding one person's teams takes two calls, and reading one team takes one call. Choose the cheaper way.
    let reads_all = moving.len() * 2 >= unread;
    let asked = moving
        .iter()
        .filter(|_| !reads_all)
        .map(|&account| reader.teams_around(&org.accounts[account]));
    let around: HashSet<String> = try_join_all(asked).await?.into_iter().flatten().collect();
    let choose = |team: &Team| TeamDetails {
        members: is_unread(team) && (reads_all || around.contains(&team.id)),
        setting: false,
    };
    reader
        .add_details(&mut org.teams.get_or_insert_default().raw, choose)
        .await
}
