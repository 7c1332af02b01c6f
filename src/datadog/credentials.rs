//! Reads credentials from the environment and puts them in request headers. They are never written anywhere else.

use reqwest::header::{HeaderMap, HeaderValue};
use secrecy::{ExposeSecret, SecretString};

use crate::diagnostic::Diagnostic;

const API_KEY: &[&str] = &["DD_API_KEY", "DATADOG_API_KEY"];
const APP_KEY: &[&str] = &["DD_APP_KEY", "DD_APPLICATION_KEY", "DATADOG_APP_KEY"];
const TOKEN: &[&str] = &["DD_BEARER_TOKEN"];

/// An API key with an application key, or a bearer token.
#[derive(Debug)]
pub struct Credentials {
    api_key: Option<SecretString>,
    app_key: Option<SecretString>,
    token: Option<SecretString>,
}

impl Credentials {
    /// Reads the credentials. Fails unless both keys, or the token, are set.
    pub fn from_environment() -> Result<Self, Diagnostic> {
        let credentials = Self {
            api_key: first_set(API_KEY)?,
            app_key: first_set(APP_KEY)?,
            token: first_set(TOKEN)?,
        };
        let missing = match (
            &credentials.api_key,
            &credentials.app_key,
            &credentials.token,
        ) {
            (Some(_), Some(_), _) | (_, _, Some(_)) => return Ok(credentials),
            (Some(_), None, None) => "DD_API_KEY is set, but DD_APP_KEY is not",
            (None, Some(_), None) => "DD_APP_KEY is set, but DD_API_KEY is not",
            (None, None, None) => "no Datadog credentials are set",
        };
        Err(Diagnostic::new(
            missing,
            "set DD_API_KEY and DD_APP_KEY, or DD_BEARER_TOKEN; to try ddroles without an account, add --sandbox",
        ))
    }

    /// True if an application key or a token is set. An API key alone is often there for the Datadog Agent.
    pub fn are_set() -> bool {
        [APP_KEY, TOKEN]
            .into_iter()
            .any(|names| !matches!(first_set(names), Ok(None)))
    }

    /// Returns placeholder credentials. The sandbox accepts any, so real credentials are never sent to it.
    pub fn for_sandbox() -> Self {
        Self {
            api_key: Some("practice-api-key".into()),
            app_key: Some("practice-app-key".into()),
            token: None,
        }
    }

    pub(super) fn has_api_key(&self) -> bool {
        self.api_key.is_some()
    }

    /// Returns the headers that authorize a call.
    pub(super) fn headers(&self, api_key_only: bool) -> HeaderMap {
        let mut headers = HeaderMap::new();
        let mut set = |name: &'static str, prefix: &str, secret: &SecretString| {
            if let Ok(mut value) =
                HeaderValue::from_str(&format!("{prefix}{}", secret.expose_secret()))
            {
                value.set_sensitive(true);
                headers.insert(name, value);
            }
        };
        match (&self.api_key, &self.app_key, &self.token) {
            (Some(api_key), ..) if api_key_only => set("dd-api-key", "", api_key),
            (Some(api_key), Some(app_key), _) => {
                set("dd-api-key", "", api_key);
                set("dd-application-key", "", app_key);
            }
            (.., Some(token)) => set("authorization", "Bearer ", token),
            _ => {}
        }
        headers
    }

    /// Replaces each credential in `text` with `[redacted]`, because a server or proxy may echo one in an error.
    pub(super) fn redact(&self, text: &str) -> String {
        let secrets = [&self.api_key, &self.app_key, &self.token]
            .into_iter()
            .flatten()
            .map(ExposeSecret::expose_secret);
        // A very short value is only a placeholder, and replacing it would garble ordinary words.
        let mut secrets: Vec<&str> = secrets.filter(|secret| secret.len() >= 6).collect();
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        secrets.into_iter().fold(text.to_owned(), |text, secret| {
            text.replace(secret, "[redacted]")
        })
    }
}

/// Returns the trimmed value of the first of these environment variables that is not empty.
///
/// CI systems set a missing secret to the empty string, and pasted secrets often end in a line break.
fn first_set(names: &[&str]) -> Result<Option<SecretString>, Diagnostic> {
    for name in names {
        let value = std::env::var_os(name).unwrap_or_default();
        let value = value.to_string_lossy();
        match value.trim() {
            "" => {}
            value if value.bytes().all(|byte| byte.is_ascii_graphic()) => {
                return Ok(Some(value.into()));
            }
            _ => {
                return Err(Diagnostic::new(
                    format!("{name} contains a space or another character that no credential has"),
                    "copy it from Datadog again",
                ));
            }
        }
    }
    Ok(None)
}
