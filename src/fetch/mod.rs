//! The fetch stage: reads the live org from Datadog, the sandbox or a snapshot.

mod audit;
mod extras;

use futures_util::future::OptionFuture;
use jiff::Timestamp;

use crate::config::Config;
use crate::datadog::{ApiError, Client, Stop, TeamDetails};
use crate::diagnostic::Diagnostic;
use crate::model::{Extras, Inventory, Key, Kind, LiveOrg, OrgSettings, Saml};
use crate::resolve::Scope;
use crate::store::Snapshot;
use crate::text::{Phrase, moment, name, phrase};

pub use audit::AuditRequest;
pub use extras::{ExtrasRequest, TeamsRequest};

/// The org that a command works on.
pub struct Backend {
    pub connection: Connection,
    pub provenance: Provenance,
    /// Raised when the user interrupts the run.
    pub stop: Stop,
}

/// How the org is reached.
pub enum Connection {
    Api(Client),
    Snapshot(Box<Snapshot>),
}

/// Where the live state came from.
#[derive(Debug, Clone)]
pub enum Provenance {
    Api { host: String },
    Sandbox,
    Snapshot { taken_at: Timestamp, now: Timestamp },
}

impl Provenance {
    /// Returns the text that names this source in a report's heading.
    pub fn describe(&self) -> Phrase {
        match self {
            Self::Api { host } => name(host),
            Self::Sandbox => "sandbox, not a real org".into(),
            Self::Snapshot { taken_at, now } => {
                let age =
                    match usize::try_from(now.duration_since(*taken_at).as_mins()).unwrap_or(0) {
                        minutes @ 0..120 => Phrase::count(minutes, "minute"),
                        minutes @ 120..2880 => Phrase::count(minutes / 60, "hour"),
                        minutes => Phrase::count(minutes / 1440, "day"),
                    };
                phrase!("snapshot of {}, {} old", moment(*taken_at), age)
            }
        }
    }
}

/// Which org settings to fetch. Each is fetched only if the plan depends on it.
#[derive(Default)]
pub struct SettingsRequest {
    pub saml_enforcement: bool,
    /// Fetch the ids of the roles that SAML mappings target.
    pub mapped_roles: bool,
    pub mapped_teams: bool,
    /// Fetch the setting that says whether SAML may add people to teams.
    pub team_sources: bool,
    pub datasets: bool,
}

impl Backend {
    /// Fetches the org's permissions, roles and accounts.
    pub async fn inventory(&self) -> Result<Inventory, ApiError> {
        match &self.connection {
            Connection::Api(client) => client.reader().inventory().await,
            Connection::Snapshot(snapshot) => Ok(snapshot.state.clone()),
        }
    }

    pub async fn extras(&self, needs: ExtrasRequest<'_>) -> Result<Extras, Diagnostic> {
        match &self.connection {
            Connection::Api(client) => Ok(needs.read(&client.reader()).await?),
            Connection::Snapshot(snapshot) => needs.take_from(&snapshot.state.extras),
        }
    }

    /// Fetches the org's application keys if `are_wanted`, and says whether they lack the access tokens.
    pub async fn keys(&self, are_wanted: bool) -> Result<(Option<Vec<Key>>, bool), Diagnostic> {
        let needs = ExtrasRequest {
            keys: are_wanted,
            ..ExtrasRequest::default()
        };
        let extras = self.extras(needs).await?;
        Ok((extras.keys, extras.lacks_tokens))
    }

    /// Fetches the org with the extras that these files need.
    /// `inventory` is the fetch of its roles and accounts, which may already be running.
    pub async fn org_for(
        &self,
        config: &Config,
        scope: &Scope,
        inventory: impl Future<Output = Result<Inventory, ApiError>>,
    ) -> Result<LiveOrg, Diagnostic> {
        let (inventory, extras) = tokio::join!(
            inventory,
            self.extras(ExtrasRequest::of_files(config, scope))
        );
        let inventory = inventory?;
        let mut org = LiveOrg::new(Inventory {
            extras: extras?,
            ..inventory
        });
        if let Connection::Api(client) = &self.connection {
            extras::read_unlisted_teams(&client.reader(), config, scope, &mut org).await?;
        }
        Ok(org)
    }

    /// Fetches the org with every extra that the caller may read, or that the snapshot has.
    pub async fn everything(&self, details: TeamDetails) -> Result<Inventory, ApiError> {
        let Connection::Api(client) = &self.connection else {
            return self.inventory().await;
        };
        let reader = client.reader();
        let (inventory, extras) =
            tokio::try_join!(self.inventory(), extras::all_that_is_open(&reader, details))?;
        Ok(Inventory {
            extras,
            ..inventory
        })
    }

    /// Fetches the requested org settings.
    pub async fn org_settings(
        &self,
        settings_request: SettingsRequest,
    ) -> Result<OrgSettings, ApiError> {
        let reader = match &self.connection {
            Connection::Api(client) => client.reader(),
            Connection::Snapshot(snapshot) => return Ok(snapshot.org_settings.clone()),
        };
        let enforcement = OptionFuture::from(
            settings_request
                .saml_enforcement
                .then(|| reader.saml_is_enforced()),
        );
        let roles = OptionFuture::from(
            settings_request
                .mapped_roles
                .then(|| reader.saml_mapped_ids(Kind::Role)),
        );
        let teams = OptionFuture::from(
            settings_request
                .mapped_teams
                .then(|| reader.saml_mapped_ids(Kind::Team)),
        );
        let sources =
            OptionFuture::from(settings_request.team_sources.then(|| reader.team_sources()));
        let datasets = OptionFuture::from(settings_request.datasets.then(|| reader.datasets()));
        let (enforced, roles, teams, sources, datasets) =
            tokio::join!(enforcement, roles, teams, sources, datasets);
        let saml = Saml {
            enforced: enforced.flatten(),
            mapped_role_ids: roles.transpose()?.flatten(),
            mapped_team_ids: teams.transpose()?.flatten(),
            team_sources: sources.flatten(),
        };
        Ok(OrgSettings {
            saml,
            datasets: datasets.transpose()?.flatten(),
        })
    }
}

/// Runs `work`, unless `stop` is raised first.
pub async fn unless_stopped<T, E: From<Diagnostic>>(
    stop: &Stop,
    work: impl Future<Output = Result<T, E>>,
) -> Result<T, E> {
    tokio::select! {
        biased;
        () = stop.raised() => Err(Diagnostic::new("interrupted before the first write", "nothing was written").into()),
        result = work => result,
    }
}
