//! Checks the connection to Datadog: the address, any proxy, TLS and the credentials.

use super::Check;
use crate::datadog::{Address, ApiError, Cause, Client};

const PROXY_VARIABLES: [&str; 4] = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];

fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| !value.is_empty())
}

/// Reports which address and proxy the calls use.
pub fn path(address: &Address) -> [Check; 2] {
    let location = match address.site() {
        Some(site) => format!("Datadog's site {site}"),
        None if address.is_plain() => "a server on this machine, not Datadog".to_owned(),
        None => "given outright, and not one of Datadog's sites".to_owned(),
    };
    let proxy = match PROXY_VARIABLES
        .into_iter()
        .find(|variable| is_set(variable))
    {
        _ if address.is_plain() => "none is used for this machine".to_owned(),
        Some(variable) if is_set("NO_PROXY") || is_set("no_proxy") => {
            format!("the one in {variable}, unless NO_PROXY covers the address")
        }
        Some(variable) => format!("the one in {variable}"),
        None => "none is set in the environment".to_owned(),
    };
    [Check::ok("address", location), Check::ok("proxy", proxy)]
}

/// Checks TLS and the credentials from the errors of the first two calls. Returns true if either call succeeded.
pub async fn check(
    client: &Client,
    errors: [Option<&ApiError>; 2],
    checks: &mut Vec<Check>,
) -> bool {
    let has_no_answer = |error: &&ApiError| {
        matches!(
            error.cause,
            Cause::Unreachable(_) | Cause::Broken(_) | Cause::TimedOut(_)
        )
    };
    let both = errors[0].filter(|_| errors[1].is_some());
    if let Some(error) = both.filter(has_no_answer) {
        checks.push(Check::of_error("tls", "the server", error));
        return false;
    }
    checks.push(Check::ok(
        "tls",
        match client.address().is_plain() {
            true => "connected without it, which only this machine may do",
            false => "connected, and the certificate is trusted",
        },
    ));
    let Some(error) = both else {
        checks.push(Check::ok("keys", "accepted"));
        return true;
    };
    let knows_api_key = if error.is_denied() {
        client.reader().knows_api_key().await
    } else {
        None
    };
    checks.push(match knows_api_key {
        Some(true) => Check::failed("keys", format!("the API key is valid, but reading {}", error.anonymous()), "check DD_APP_KEY, that it is of the same org, and that it has user_access_read"),
        Some(false) => Check::failed("keys", format!("this site does not know the API key, and reading {}", error.anonymous()), "check DD_API_KEY, and that --site or DD_SITE is your org's site; DD_APP_KEY also needs user_access_read"),
        None => Check::of_error("keys", "reading", error),
    });
    false
}
