//! Sends requests within the concurrency and rate limits, and retries a failure when that is useful and safe.

use std::error::Error;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use backon::{BackoffBuilder, ExponentialBuilder};
use reqwest::StatusCode;
use reqwest::header::{ACCEPT, CONTENT_TYPE};
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;

use super::error::{MAX_RESPONSE_BYTES, error_message};
use super::included::Body;
use super::limiter::{Admission, LONGEST_WAIT, Limiter, Ticket, wait_asked};
use super::request::EVENTS;
use super::{Address, ApiError, Cause, Credentials, Request, Stop};
use crate::diagnostic::Diagnostic;
use crate::text::{escaped_line, shorten};

const RETRIES: usize = 6;
/// Timeouts get fewer retries, because each attempt takes the full timeout.
const RETRIES_AFTER_TIMEOUT: usize = 2;
const RETRIES_AFTER_429: usize = 12;

/// The client's configuration.
pub struct Settings {
    pub address: Address,
    pub credentials: Credentials,
    pub concurrency: usize,
    /// How long a server may send nothing before the call times out.
    pub timeout: Duration,
    pub stop: Stop,
}

/// The connections, and the limits that all calls share.
pub struct Transport {
    /// Replaced after a timeout, since every retry would otherwise share the HTTP/2 connection that stalled.
    http: Mutex<reqwest::Client>,
    pub settings: Settings,
    pub limiter: Limiter,
    slots: Semaphore,
}

/// How often one request has failed. Each type of failure has its own retry limit.
#[derive(Default)]
struct Failures {
    rate_limits: usize,
    timeouts: usize,
    others: usize,
}

impl Failures {
    /// Counts a failure. Returns the count for that type of failure, and how many retries the type is allowed.
    fn count(&mut self, cause: &Cause, is_repeatable: bool) -> (usize, usize) {
        let (counter, allowed) = match cause {
            Cause::Status {
                status: StatusCode::TOO_MANY_REQUESTS,
                ..
            } => (&mut self.rate_limits, RETRIES_AFTER_429),
            Cause::Unreachable(why) if why.contains("certificate") => (&mut self.others, 0),
            Cause::Unreachable(_) => (&mut self.others, RETRIES_AFTER_TIMEOUT + 2),
            cause if !is_repeatable || !cause.may_have_landed() => (&mut self.others, 0),
            Cause::TimedOut(_) => (&mut self.timeouts, RETRIES_AFTER_TIMEOUT),
            _ => (&mut self.others, RETRIES),
        };
        *counter += 1;
        (*counter, allowed)
    }
}

/// The result of one attempt. An error includes the wait that a 429 asked for, if any.
type Attempt<T> = Result<T, (Cause, Option<Duration>)>;

impl Transport {
    pub fn new(settings: Settings) -> Result<Self, Diagnostic> {
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds far sooner than aws-lc"
        )]
        let provider = rustls::crypto::ring::default_provider();
        // The error is ignored, because it only means that a provider is already installed.
        let _ = provider.install_default();
        Ok(Self {
            http: Mutex::new(Self::client(&settings)?),
            slots: Semaphore::new(settings.concurrency),
            settings,
            limiter: Limiter::default(),
        })
    }

    fn http(&self) -> MutexGuard<'_, reqwest::Client> {
        self.http.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn client(settings: &Settings) -> Result<reqwest::Client, Diagnostic> {
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("ddroles/", env!("CARGO_PKG_VERSION")))
            // reqwest would send the credentials to wherever a redirect points.
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(settings.timeout / 2)
            .read_timeout(settings.timeout)
            // The overall timeout ends a response that arrives too slowly to finish but never stalls.
            .timeout(settings.timeout * 6);
        if settings.address.is_plain() {
            // Loopback needs no CA certificates, and a proxy would see the credentials unencrypted.
            builder = builder.no_proxy().tls_certs_only([]);
        }
        builder.build().map_err(|error| {
            Diagnostic::new(
                format!("cannot set up HTTPS: {}", root_cause(&error)),
                "install your system's CA certificates, or set SSL_CERT_FILE",
            )
        })
    }

    pub fn error(&self, request: &Request, cause: Cause) -> ApiError {
        ApiError::new(request, self.settings.address.host(), cause)
    }

    /// Sends a request, with retries, and parses the response.
    pub async fn send<T: DeserializeOwned>(&self, request: &Request) -> Result<T, ApiError> {
        let mut backoff = ExponentialBuilder::new()
            .with_min_delay(Duration::from_millis(150))
            .with_max_delay(Duration::from_secs(3))
            .without_max_times()
            .with_jitter()
            .build();
        let mut failures = Failures::default();
        let mut earlier = None;
        loop {
            let (cause, asked) = match self.attempt(request).await {
                Ok(answer) => return Ok(answer),
                // An earlier attempt may have taken effect, so its failure is reported instead of "not sent".
                Err((Cause::Interrupted, _)) => {
                    return Err(self.error(request, earlier.unwrap_or(Cause::Interrupted)));
                }
                Err(failed) => failed,
            };
            if matches!(cause, Cause::TimedOut(_))
                && let Ok(fresh) = Self::client(&self.settings)
            {
                *self.http() = fresh;
            }
            let (retry, retries) = failures.count(&cause, request.repeatable);
            let jittered = backoff.next().unwrap_or_default();
            let wait = asked
                .filter(|asked| !asked.is_zero())
                .map_or(jittered, |asked| asked + jittered.min(asked) / 8);
            if let Some(asked) = asked.filter(|&asked| asked > LONGEST_WAIT) {
                return Err(self.error(request, Cause::LimitedFor(asked)));
            }
            if retry > retries {
                return Err(self.error(request, cause));
            }
            let what = self.error(request, cause.clone()).detail();
            tracing::info!(
                "waiting {:.1} s to retry ({retry} of {retries}): {}",
                wait.as_secs_f32(),
                escaped_line(&what)
            );
            earlier = earlier.or(cause.may_have_landed().then_some(cause));
            match asked {
                Some(_) => self.settings.stop.sleep(wait).await,
                None => self.settings.stop.pause(wait).await,
            };
        }
    }

    async fn admission(&self, request: &Request) -> Result<Ticket<'_>, Cause> {
        let route = (request.method.clone(), request.route);
        while !self.settings.stop.is_raised() {
            let answered = self.limiter.answered.notified();
            let wait = match self.limiter.enter(&route) {
                Ok(ticket) => return Ok(ticket),
                Err(Admission::Go) => continue,
                Err(Admission::AwaitAnswer(until)) => {
                    until.saturating_duration_since(Instant::now())
                }
                Err(Admission::AwaitReset { at, announce }) => {
                    let wait = at.saturating_duration_since(Instant::now());
                    if wait > LONGEST_WAIT {
                        return Err(Cause::LimitedFor(wait));
                    }
                    if announce {
                        tracing::info!(
                            "waiting {:.1} s for Datadog's rate limit to reset",
                            wait.as_secs_f32()
                        );
                    }
                    wait
                }
            };
            tokio::select! {
                () = answered => {}
                _ = self.settings.stop.sleep(wait) => {}
            }
        }
        Err(Cause::Interrupted)
    }

    async fn attempt<T: DeserializeOwned>(&self, request: &Request) -> Attempt<T> {
        let credentials = &self.settings.credentials;
        let url = request.url(&self.settings.address).ok_or((
            Cause::Unreachable("the id cannot be part of a URL".to_owned()),
            None,
        ))?;
        let call = format!("{} {}", request.method, url.as_str());
        let mut builder = self
            .http()
            .request(request.method.clone(), url)
            .header(ACCEPT, "application/json");
        builder = builder.headers(credentials.headers(request.route == EVENTS));
        if let Some(body) = &request.body {
            builder = builder
                .header(CONTENT_TYPE, "application/json")
                .body(body.to_string());
        }
        let _slot = self.slots.acquire().await;
        let ticket = self
            .admission(request)
            .await
            .map_err(|cause| (cause, None))?;
        let started = Instant::now();
        let network = |error: reqwest::Error| {
            let cause = match credentials.redact(&root_cause(&error)) {
                why if error.is_connect() => Cause::Unreachable(why),
                _ if error.is_timeout() => Cause::TimedOut(self.settings.timeout),
                why => Cause::Broken(why),
            };
            tracing::debug!("{call} {}", escaped_line(&cause.to_string()));
            (cause, None)
        };
        let mut response = builder.send().await.map_err(network)?;
        let status = response.status();
        let was_limited = status == StatusCode::TOO_MANY_REQUESTS;
        let asked = wait_asked(response.headers()).filter(|_| was_limited);
        ticket.settle(response.headers(), was_limited);

        let announced = response
            .content_length()
            .map_or(0, |length| usize::try_from(length).unwrap_or(usize::MAX));
        let (mut body, mut received) = (Body::new(!request.needs_included), 0);
        while let Some(chunk) = response.chunk().await.map_err(network)? {
            received += chunk.len();
            if announced.max(received) > MAX_RESPONSE_BYTES {
                return Err((Cause::TooLarge, None));
            }
            body.push(&chunk);
        }
        tracing::debug!(
            "{call} -> {} ({received} bytes, {} ms)",
            status.as_u16(),
            started.elapsed().as_millis()
        );
        let body = body.bytes;
        let words = || error_message(&body, |text| credentials.redact(text));
        if !status.is_success() {
            return Err((
                Cause::Status {
                    status,
                    said: words(),
                },
                asked,
            ));
        }
        serde_json::from_slice(if body.is_empty() { b"{}" } else { &body }).map_err(|error| {
            let why = if body.trim_ascii_start().starts_with(b"<") {
                words()
            } else {
                credentials.redact(&error.to_string())
            };
            (Cause::Unreadable(shorten(&why, 300).into_owned()), None)
        })
    }
}

/// Returns the innermost error's message, because reqwest's own message omits the cause.
fn root_cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source())
        .last()
        .unwrap_or(error)
        .to_string()
}
