//! Chooses the org from the flags and the environment: Datadog, the sandbox or a snapshot.

use std::time::Duration;

use super::Context;
use crate::datadog::{Address, Client, Credentials, Settings, Stop};
use crate::diagnostic::Diagnostic;
use crate::fetch::{Backend, Connection, Provenance};
use crate::sandbox;
use crate::store::Snapshot;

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

/// Chooses the API's address. A URL takes precedence over a site, and a site over Terraform's environment variables.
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

/// True if a flag or the credentials say which org to read.
pub fn is_org_given(context: &Context) -> bool {
    let shared = &context.shared;
    shared.sandbox
        || shared.snapshot.is_some()
        || shared.api_url.is_some()
        || shared.site.is_some()
        || Credentials::are_set()
}

/// Returns the site as the user gave it, or else the default.
pub fn site(context: &Context) -> String {
    setting(context.shared.site.as_ref(), "DD_SITE")
        .unwrap_or_else(|| Address::DEFAULT_SITE.to_owned())
}

/// Connects for a command that never writes to Datadog.
pub async fn for_reading(context: &Context) -> Result<Backend, Diagnostic> {
    connect(context, false, Stop::default()).await
}

/// Chooses the org from the flags and the environment.
pub async fn connect(
    context: &Context,
    will_write: bool,
    stop: Stop,
) -> Result<Backend, Diagnostic> {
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
        return Ok(Backend {
            connection: Connection::Snapshot(Box::new(snapshot)),
            provenance,
            stop,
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
    Ok(Backend {
        connection: Connection::Api(Client::new(Settings {
            address,
            credentials,
            concurrency,
            timeout,
            stop: stop.clone(),
        })?),
        provenance,
        stop,
    })
}

/// Says on stderr that the org is the sandbox or a snapshot. Used for output that has no heading to say so.
pub fn announce(backend: &Backend, context: &Context) {
    if !matches!(backend.provenance, Provenance::Api { .. }) {
        context
            .printer
            .status(&format!("({})", backend.provenance.describe()));
    }
}
