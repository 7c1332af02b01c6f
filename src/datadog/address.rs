//! The API's base URL, which comes from the name of a Datadog site or from an explicit URL.

use std::net::IpAddr;

use reqwest::Url;

use crate::diagnostic::Diagnostic;

/// Each site's domain and the short names that people type for it.
const SITES: [(&str, &[&str]); 9] = [
    ("datadoghq.com", &["us", "us1"]),
    ("us3.datadoghq.com", &["us3"]),
    ("us5.datadoghq.com", &["us5"]),
    ("ap1.datadoghq.com", &["ap1"]),
    ("ap2.datadoghq.com", &["ap2"]),
    ("uk1.datadoghq.com", &["uk", "uk1"]),
    ("datadoghq.eu", &["eu", "eu1"]),
    ("ddog-gov.com", &["gov", "fed", "us1-fed"]),
    ("us2.ddog-gov.com", &["us2-fed"]),
];

/// The API's base URL.
#[derive(Debug, Clone)]
pub struct Address(pub(super) Url);

impl Address {
    /// The site that is used when none is given.
    pub const DEFAULT_SITE: &str = SITES[0].0;

    /// Returns the address of a Datadog site.
    /// Only known sites are accepted, so that a typo cannot send the credentials to someone else's domain.
    pub fn of_site(typed: &str) -> Result<Self, Diagnostic> {
        let lower = typed.trim().to_ascii_lowercase();
        let host = lower
            .split_once("://")
            .map_or(&*lower, |(_, rest)| rest)
            .split(['/', '?', '#'])
            .next()
            .unwrap_or_default();
        let host = host
            .strip_prefix("app.")
            .or_else(|| host.strip_prefix("api."))
            .unwrap_or(host);
        let Some((domain, _)) = SITES
            .iter()
            .find(|(domain, short)| *domain == host || short.contains(&host))
        else {
            let domains = SITES.map(|(domain, _)| domain).join(", ");
            return Err(Diagnostic::new(
                format!("`{typed}` is not a Datadog site"),
                format!("set --site or DD_SITE to one of {domains}"),
            ));
        };
        Self::of_url(&format!("https://api.{domain}"))
    }

    /// Returns the address in `DD_HOST` or `DATADOG_HOST`, which Terraform's provider uses, if it is a Datadog site.
    pub fn of_host_variable(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let mut values = ["DD_HOST", "DATADOG_HOST"].into_iter().filter_map(variable);
        // The Datadog Agent reads DD_HOST as a machine's name, so a short value such as `eu` may not mean a site.
        values.find_map(|value| Self::of_site(&value).ok().filter(|_| value.contains('.')))
    }

    /// Parses an explicit URL. Plain HTTP is accepted only for loopback addresses.
    pub fn of_url(typed: &str) -> Result<Self, Diagnostic> {
        // The error does not quote the URL, because the URL may contain a password.
        let refuse = |why: &str| {
            Diagnostic::new(
                format!("the API address {why}"),
                "set --api-url or DD_API_URL like https://api.datadoghq.com",
            )
        };
        let mut url =
            Url::parse(typed.trim()).map_err(|error| refuse(&format!("is not a URL: {error}")))?;
        let host = url.host_str().unwrap_or_default();
        let is_loopback = host == "localhost"
            || host
                .trim_matches(['[', ']'])
                .parse()
                .is_ok_and(|ip: IpAddr| ip.is_loopback());
        match url.scheme() {
            "https" => {}
            "http" if is_loopback => {}
            "http" => {
                return Err(refuse(
                    "uses plain http, which is for loopback only: it would expose the keys, so use https",
                ));
            }
            _ => return Err(refuse("does not start with https://")),
        }
        if !url.username().is_empty()
            || url.password().is_some()
            || url.query().is_some()
            || url.fragment().is_some()
        {
            return Err(refuse(
                "must not contain a user name, a password, a query or a fragment",
            ));
        }
        let path = url.path().trim_end_matches('/');
        let prefix = ["/api/v2", "/api/v1", "/api"]
            .iter()
            .find_map(|ending| path.strip_suffix(ending))
            .unwrap_or(path)
            .to_owned();
        url.set_path(&prefix);
        Ok(Self(url))
    }

    /// Returns the site's domain, if this address is the API of a Datadog site.
    pub fn site(&self) -> Option<&'static str> {
        let domain = self.host().strip_prefix("api.")?;
        SITES
            .iter()
            .map(|(site, _)| *site)
            .find(|site| *site == domain)
    }

    /// True if the address uses HTTP without TLS.
    pub fn is_plain(&self) -> bool {
        self.0.scheme() == "http"
    }

    /// Returns the host and port, for messages.
    pub fn host(&self) -> &str {
        self.0.authority()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sites_are_found_however_people_type_them() {
        for (domain, _) in SITES {
            assert_eq!(
                Address::of_site(domain).unwrap().host(),
                format!("api.{domain}")
            );
        }
        for typed in [
            "eu",
            "EU1",
            "app.datadoghq.eu",
            " https://app.datadoghq.eu/dashboard?x=1 ",
            "api.datadoghq.eu",
        ] {
            assert_eq!(Address::of_site(typed).unwrap().host(), "api.datadoghq.eu");
        }
        assert_eq!(
            Address::of_site("us5").unwrap().host(),
            "api.us5.datadoghq.com"
        );
        for typed in ["datadoghq.co", "datadoghq.com.example", "us4", ""] {
            assert!(Address::of_site(typed).is_err(), "{typed}");
        }
    }

    #[test]
    fn plain_http_is_for_loopback_only() {
        for allowed in [
            "http://127.0.0.1:1",
            "http://localhost",
            "http://[::1]:2/",
            "https://gateway.example/dd/api/",
        ] {
            assert!(Address::of_url(allowed).is_ok(), "{allowed}");
        }
        for refused in [
            "http://gateway.example",
            "http://127.0.0.1.example",
            "http://localhost@x.example",
            "https://a:b@x.example",
            "x",
        ] {
            assert!(Address::of_url(refused).is_err(), "{refused}");
        }
        assert_eq!(
            Address::of_url("https://gateway.example/dd/api/")
                .unwrap()
                .0
                .path(),
            "/dd"
        );
    }

    #[test]
    fn terraforms_host_counts_only_if_it_is_a_site() {
        let host = |value: &str| {
            Address::of_host_variable(|name| (name == "DATADOG_HOST").then(|| value.to_owned()))
                .map(|address| address.host().to_owned())
        };
        assert_eq!(
            host("https://api.datadoghq.eu/").as_deref(),
            Some("api.datadoghq.eu")
        );
        assert_eq!([host("https://gateway.example"), host("eu")], [None, None]);
    }
}
