//! The sandbox: a loopback server with a practice org, which imitates the known behaviour of Datadog's API.
//!
//! It shares no wire types with `datadog`, so that a mistake in one cannot cancel out in the other.

mod call;
mod keys;
mod lists;
mod logs;
mod org;
mod roles;
mod routes;
mod saml;
mod seed;
mod server;
mod store;
mod teams;
mod users;
mod views;

use std::net::Ipv4Addr;
use std::sync::Arc;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;

use crate::diagnostic::Diagnostic;
use crate::store::Snapshot;
use org::PracticeOrg;
use store::Store;

pub use server::{Conditions, RateLimit};
pub use store::STATE_FILE;

/// Starts the server in the background and returns its URL. It runs until the process ends. Port 0 picks a free port.
pub async fn start(
    port: u16,
    writable: bool,
    conditions: Conditions,
) -> Result<String, Diagnostic> {
    let store = writable.then(Store::open).transpose()?;
    let mut org = store::load()?;
    saml::fill_in(&mut org);
    let server = Arc::new(server::Server::new(org, store, conditions));
    let cannot_listen = |error| {
        Diagnostic::new(
            format!("the sandbox cannot listen on port {port}: {error}"),
            "choose another with --port, or 0 for any",
        )
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .await
        .map_err(cannot_listen)?;
    let url = format!("http://{}", listener.local_addr().map_err(cannot_listen)?);
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    let router = axum::Router::new()
        .fallback(server::handle)
        .with_state(server);
    tokio::spawn(axum::serve(listener, router).into_future());
    Ok(url)
}

/// Resets the saved state to the starting org, or to a copy of a snapshot.
pub fn reset(from: Option<Snapshot>) -> Result<(), Diagnostic> {
    let copy = |snapshot: Snapshot| {
        let templates = snapshot.templates.unwrap_or_default();
        let mut org = PracticeOrg::new(snapshot.state, snapshot.org_settings.saml, templates);
        org.datasets = snapshot.org_settings.datasets.unwrap_or_default();
        org
    };
    Store::open()?.save(&store::encode(&from.map_or_else(seed::starting_org, copy)))
}
