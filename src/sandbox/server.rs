//! The sandbox's HTTP layer: authentication, the rate limit, latency and saving.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use axum::body::Bytes;
use axum::extract;
use axum::extract::State;
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::call::{Incoming, Reply};
use super::lists::Query;
use super::org::{Answer, ErrorResponse, PracticeOrg, bad_request, forbidden, not_found};
use super::store::Store;
use super::{routes, store};

/// This is enough for every page of the benchmark's largest org.
const MAX_CACHED_PAGES: usize = 2048;

/// Serves the practice org over HTTP.
pub struct Server {
    inner: Mutex<Inner>,
    conditions: Conditions,
    /// `None` for a command that only reads.
    store: Option<Store>,
    /// How many writes have been saved to the state file.
    saved: tokio::sync::Mutex<u64>,
}

struct Inner {
    org: PracticeOrg,
    writes: u64,
    /// GET responses cached since the last write, so that a benchmark measures the client and not this server.
    pages: HashMap<Uri, Bytes>,
    /// The number of the current rate limit window, and how many calls were made in it.
    window: (u64, u64),
}

/// Handles every request.
pub async fn handle(
    State(server): State<Arc<Server>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let latency = tokio::time::sleep(server.conditions.latency);
    if !server.conditions.latency.is_zero() {
        // This lets concurrent requests all start their latency timers before one of them occupies the thread.
        tokio::time::sleep(server.conditions.latency / 10).await;
    }
    let (limit_headers, admitted) = server.admit();
    let mut answer = admitted.and_then(|()| server.answer(&method, &uri, &headers, &body));
    // Saving runs in its own task, so that a client that disconnects cannot leave a write unsaved.
    if method != Method::GET
        && answer.is_ok()
        && let Ok(Err(refusal)) = tokio::spawn(server.clone().save()).await
    {
        answer = Err(refusal);
    }
    if !server.conditions.latency.is_zero() {
        latency.await;
    }
    let (status, body) = answer.unwrap_or_else(|ErrorResponse(status, why)| {
        // Datadog uses several error formats, so the sandbox does too.
        let error = if method == Method::GET && status == StatusCode::NOT_FOUND {
            json!({"title": "Not found", "detail": why})
        } else {
            json!(why)
        };
        (status, bytes(&json!({"errors": [error]})))
    });
    (
        status,
        limit_headers,
        [(header::CONTENT_TYPE, "application/json")],
        body,
    )
        .into_response()
}

fn bytes(value: &Value) -> Bytes {
    serde_json::to_vec(value).unwrap_or_default().into()
}

impl Server {
    /// Creates a server that saves each write to `store`, if one is given.
    pub fn new(org: PracticeOrg, store: Option<Store>, conditions: Conditions) -> Self {
        let inner = Inner {
            org,
            writes: 0,
            pages: HashMap::new(),
            window: (0, 0),
        };
        Self {
            inner: Mutex::new(inner),
            conditions,
            store,
            saved: tokio::sync::Mutex::new(0),
        }
    }

    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts a request against the rate limit. Returns the rate limit headers, and a 429 if the limit is exceeded.
    ///
    /// All endpoints share one bucket, whose windows are aligned to the clock.
    fn admit(&self) -> (HeaderMap, Answer<()>) {
        let mut headers = HeaderMap::new();
        let Some(limit) = self.conditions.rate_limit else {
            return (headers, Ok(()));
        };
        let now = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs();
        let window = &mut self.inner().window;
        *window = if window.0 == now / limit.seconds {
            (window.0, window.1 + 1)
        } else {
            (now / limit.seconds, 1)
        };
        headers.insert(
            "x-ratelimit-name",
            header::HeaderValue::from_static("sandbox"),
        );
        headers.insert("x-ratelimit-limit", limit.calls.into());
        headers.insert("x-ratelimit-period", limit.seconds.into());
        headers.insert(
            "x-ratelimit-remaining",
            limit.calls.saturating_sub(window.1).into(),
        );
        headers.insert(
            "x-ratelimit-reset",
            (limit.seconds - now % limit.seconds).into(),
        );
        let refusal = ErrorResponse(
            StatusCode::TOO_MANY_REQUESTS,
            "Too many requests".to_owned(),
        );
        (
            headers,
            if window.1 > limit.calls {
                Err(refusal)
            } else {
                Ok(())
            },
        )
    }

    fn answer(
        &self,
        method: &Method,
        uri: &Uri,
        headers: &HeaderMap,
        body: &[u8],
    ) -> Answer<(StatusCode, Bytes)> {
        let path: Vec<&str> = uri
            .path()
            .strip_prefix("/api/")
            .ok_or_else(|| not_found(uri.path()))?
            .split('/')
            .collect();
        let has = |name: &str| headers.get(name).is_some_and(|value| !value.is_empty());
        let has_token = headers
            .get(header::AUTHORIZATION)
            .is_some_and(|value| value.as_bytes().starts_with(b"Bearer "));
        let body: Value = serde_json::from_slice(body).unwrap_or_default();
        if method == Method::POST && path == ["v1", "events"] {
            return if has("dd-api-key") {
                Ok((StatusCode::ACCEPTED, bytes(&routes::event(&body)?)))
            } else {
                Err(forbidden())
            };
        }
        if !(has_token || has("dd-api-key") && has("dd-application-key")) {
            return Err(forbidden());
        }
        let mut inner = self.inner();
        if let ["v2", "roles", id, ..] = path[..]
            && is_too_new(&inner.org, id, self.conditions.lag)
        {
            return Err(not_found(id));
        }
        if let Some(page) = inner.pages.get(uri).filter(|_| method == Method::GET) {
            return Ok((StatusCode::OK, page.clone()));
        }
        let query = extract::Query::try_from_uri(uri).map_err(|_| bad_request("Invalid query"))?;
        let call = Incoming {
            method: method.as_str(),
            query: Query(query.0),
            data: &body["data"],
        };
        let (status, answer) = match routes::route(&mut inner.org, &path, &call)? {
            Reply::Ok(answer) => (StatusCode::OK, bytes(&answer)),
            Reply::Created(answer) => (StatusCode::CREATED, bytes(&answer)),
            Reply::Empty => (StatusCode::NO_CONTENT, Bytes::new()),
        };
        if method != Method::GET {
            inner.writes += 1;
            inner.pages.clear();
        } else if inner.pages.len() < MAX_CACHED_PAGES {
            inner.pages.insert(uri.clone(), answer.clone());
        }
        Ok((status, answer))
    }

    /// Returns once every write so far is saved. Writes that arrive together share one save.
    async fn save(self: Arc<Self>) -> Answer<()> {
        let needed = self.inner().writes;
        let mut saved = self.saved.lock().await;
        if *saved >= needed {
            return Ok(());
        }
        let (writes, state) = {
            let inner = self.inner();
            (inner.writes, store::encode(&inner.org))
        };
        let server = self.clone();
        match tokio::task::spawn_blocking(move || {
            server.store.as_ref().map(|store| store.save(&state))
        })
        .await
        {
            Ok(Some(Ok(()))) => {
                *saved = writes;
                Ok(())
            }
            Ok(Some(Err(failure))) => Err(ErrorResponse(
                StatusCode::INSUFFICIENT_STORAGE,
                failure.message.to_string(),
            )),
            _ => Err(ErrorResponse(
                StatusCode::INSUFFICIENT_STORAGE,
                "the sandbox cannot save".to_owned(),
            )),
        }
    }
}

fn is_too_new(org: &PracticeOrg, role_id: &str, lag: Duration) -> bool {
    let created_at = || org.state.roles[org.position(role_id).ok()?].created_at;
    !lag.is_zero()
        && created_at()
            .is_some_and(|created| Timestamp::now().duration_since(created).unsigned_abs() < lag)
}

/// The delays and the rate limit that the sandbox simulates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Conditions {
    pub latency: Duration,
    /// How long requests for a new role get a 404.
    pub lag: Duration,
    pub rate_limit: Option<RateLimit>,
}

/// A rate limit of `calls` calls every `seconds` seconds.
#[derive(Debug, Clone, Copy)]
pub struct RateLimit {
    pub calls: u64,
    /// Never 0.
    pub seconds: u64,
}
