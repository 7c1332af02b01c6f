//! Where the org comes from: Datadog, the sandbox or a snapshot.

use std::time::Duration;

use futures_util::future::OptionFuture;

use super::Context;
use super::needs::ExtrasRequest;
use crate::config::Config;
use crate::datadog::{Address, ApiError, Client, Credentials, Settings, Stop, TeamDetails};
use crate::diagnostic::Diagnostic;
use crate::diff::SettingsRequest;
use crate::model::{Extras, Inventory, Key, Kind, LiveOrg, OrgSettings, Saml};
use crate::resolve::Scope;
use crate::sandbox;
use crate::snapshot::Snapshot;
use crate::summary::Provenance;

/// The org that a command works on.
pub struct Backend {
    pub connection: Connection,
    pub provenance: Provenance,
}

/// How the org is reached.
pub enum Connection {
    Api(Client),
    Snapshot(Box<Snapshot>),
}

fn setting(flag: Option<&String>, variable: &str) -> Option<String> {
    let from_environment = || {
        std::env::var_os(variable)
            .map(|value| value.to_string_lossy().into_owned())
            .filter(|value| !value.trim().is_empty())
    };
    flag.cloned().or_else(from_environment)
}

fn refuse_several_orgs(context: &Context) -> Result<(), Diagnostic> {
    let shared = &context.shared;
    let flags = [
        ("--sandbox", shared.sandbox),
        ("--snapshot", shared.snapshot.is_some()),
        ("--api-url", shared.api_url.is_some()),
    ];
    let mut given = flags
        .into_iter()
        .filter_map(|(flag, is_given)| is_given.then_some(flag));
    match (given.next(), given.next()) {
        (Some(first), Some(second)) => Err(Diagnostic::new(
            format!("{first} and {second} name different orgs"),
            "give one of them",
        )),
        _ => Ok(()),
    }
}

/// A URL wins over a site, and a site over Terraform's variables.
fn address_of_datadog(context: &Context) -> Result<Address, Diagnostic> {
    let shared = &context.shared;
    if let Some(url) = setting(shared.api_url.as_ref(), "DD_API_URL") {
        // A mistyped --site is an error even where it is not used.
        shared.site.as_deref().map(Address::of_site).transpose()?;
        return Address::of_url(&url);
    }
    match setting(shared.site.as_ref(), "DD_SITE") {
        Some(site) => Address::of_site(&site),
        None => Address::of_host_variable(|name| setting(None, name))
            .map_or_else(|| Address::of_site(Address::DEFAULT_SITE), Ok),
    }
}

impl Backend {
    /// For a command that does not write.
    pub async fn for_reading(context: &Context) -> Result<Self, Diagnostic> {
        Self::connect(context, false, Stop::default()).await
    }

    /// Chooses the org from the flags and the environment.
    pub async fn connect(
        context: &Context,
        will_write: bool,
        stop: Stop,
    ) -> Result<Self, Diagnostic> {
        let shared = &context.shared;
        refuse_several_orgs(context)?;
        if let Some(path) = &shared.snapshot {
            if will_write {
                return Err(Diagnostic::new(
                    "a snapshot cannot be written to",
                    "drop --snapshot, or rehearse with `ddroles sandbox reset --from FILE` and --sandbox",
                ));
            }
            let snapshot = Snapshot::read(path)?;
            let provenance = Provenance::Snapshot {
                taken_at: snapshot.taken_at,
                now: context.now,
            };
            return Ok(Self {
                connection: Connection::Snapshot(Box::new(snapshot)),
                provenance,
            });
        }
        let (address, credentials, provenance) = if shared.sandbox {
            let url = sandbox::start(0, will_write, sandbox::Conditions::default()).await?;
            (
                Address::of_url(&url)?,
                Credentials::for_sandbox(),
                Provenance::Sandbox,
            )
        } else {
            let address = address_of_datadog(context)?;
            let provenance = Provenance::Api {
                host: address.host().to_owned(),
            };
            (address, Credentials::from_environment()?, provenance)
        };
        let (concurrency, timeout) = (
            shared.concurrency.into(),
            Duration::from_secs(shared.timeout.into()),
        );
        Ok(Self {
            connection: Connection::Api(Client::new(Settings {
                address,
                credentials,
                concurrency,
                timeout,
                stop,
            })?),
            provenance,
        })
    }

    /// For output with no heading of its own to say that the org is not the live one.
    pub fn announce(&self, context: &Context) {
        if !matches!(self.provenance, Provenance::Api { .. }) {
            context
                .printer
                .status(&format!("({})", self.provenance.describe()));
        }
    }

    /// The org's permissions, roles and accounts.
    pub async fn inventory(&self) -> Result<Inventory, ApiError> {
        match &self.connection {
            Connection::Api(client) => client.reader().inventory().await,
            Connection::Snapshot(snapshot) => Ok(snapshot.state.clone()),
        }
    }

    /// The further kinds that a run needs.
    pub async fn extras(&self, needs: ExtrasRequest<'_>) -> Result<Extras, Diagnostic> {
        match &self.connection {
            Connection::Api(client) => Ok(needs.read(&client.reader()).await?),
            Connection::Snapshot(snapshot) => needs.take_from(&snapshot.state.extras),
        }
    }

    /// The org's keys, if they are asked for.
    pub async fn keys(&self, are_wanted: bool) -> Result<Option<Vec<Key>>, Diagnostic> {
        let needs = ExtrasRequest {
            keys: are_wanted,
            ..ExtrasRequest::default()
        };
        Ok(self.extras(needs).await?.keys)
    }

    /// The org with all that these files need. `inventory` is the read of its roles and accounts, which may be under way.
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
            super::needs::read_unlisted_teams(&client.reader(), config, scope, &mut org).await?;
        }
        Ok(org)
    }

    /// The org with every kind that the key may read, or that the snapshot has.
    pub async fn everything(&self, details: TeamDetails) -> Result<Inventory, ApiError> {
        let Connection::Api(client) = &self.connection else {
            return self.inventory().await;
        };
        let reader = client.reader();
        let (inventory, extras) = tokio::try_join!(
            self.inventory(),
            super::needs::all_that_is_open(&reader, details)
        )?;
        Ok(Inventory {
            extras,
            ..inventory
        })
    }

    /// The settings that a plan depends on.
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
