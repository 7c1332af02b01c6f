//! Where the org comes from: Datadog, the sandbox or a snapshot.

use std::time::Duration;

use super::Context;
use crate::datadog::{Address, ApiError, Client, Credentials, Settings, Stop};
use crate::failure::Failure;
use crate::model::{Inventory, Saml};
use crate::plan::Plan;
use crate::render::Provenance;
use crate::sandbox;
use crate::snapshot::Snapshot;

pub struct Backend {
    pub source: Source,
    pub provenance: Provenance,
}

pub enum Source {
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

impl Backend {
    pub async fn for_reading(context: &Context) -> Result<Self, Failure> {
        Self::connect(context, false, Stop::default()).await
    }

    pub async fn connect(context: &Context, will_write: bool, stop: Stop) -> Result<Self, Failure> {
        let shared = &context.shared;
        let chosen = [
            ("--sandbox", shared.sandbox),
            ("--snapshot", shared.snapshot.is_some()),
            ("--api-url", shared.api_url.is_some()),
        ];
        if let [first, second, ..] = chosen
            .iter()
            .filter(|(_, given)| *given)
            .map(|(flag, _)| flag)
            .collect::<Vec<_>>()[..]
        {
            return Err(Failure::new(
                format!("{first} and {second} name different orgs"),
                "give one of them",
            ));
        }
        if let Some(path) = &shared.snapshot {
            if will_write {
                return Err(Failure::new(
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
                source: Source::Snapshot(Box::new(snapshot)),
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
            let address = match setting(shared.api_url.as_ref(), "DD_API_URL") {
                Some(url) => shared
                    .site
                    .as_deref()
                    .map(Address::of_site)
                    .transpose()
                    .and_then(|_| Address::of_url(&url))?,
                None => Address::of_site(
                    setting(shared.site.as_ref(), "DD_SITE")
                        .as_deref()
                        .unwrap_or(Address::DEFAULT_SITE),
                )?,
            };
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
            source: Source::Api(Client::new(Settings {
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

    pub async fn whole_org(&self) -> Result<Inventory, ApiError> {
        match &self.source {
            Source::Api(client) => client.reader().first_pages().await?.finish().await,
            Source::Snapshot(snapshot) => Ok(snapshot.state.clone()),
        }
    }

    pub async fn saml(&self, enforcement: bool, mappings: bool) -> Result<Saml, ApiError> {
        let reader = match &self.source {
            Source::Api(client) => client.reader(),
            Source::Snapshot(snapshot) => return Ok(snapshot.saml.clone()),
        };
        let (enforced, mapped) = tokio::join!(
            async {
                if enforcement {
                    reader.saml_is_enforced().await
                } else {
                    None
                }
            },
            async {
                if mappings {
                    reader.saml_mapped_role_ids().await
                } else {
                    Ok(None)
                }
            },
        );
        Ok(Saml {
            enforced,
            mapped_role_ids: mapped?,
        })
    }

    pub async fn check_saml(&self, plan: &mut Plan<'_>) -> Result<(), ApiError> {
        let saml = self
            .saml(plan.needs_saml_enforcement(), plan.needs_saml_mappings())
            .await?;
        plan.check_saml(&saml);
        Ok(())
    }
}
