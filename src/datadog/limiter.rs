//! Keeps concurrent calls within the rate limits that Datadog reports in response headers.
//!
//! Each limit is a named bucket, which several routes may share.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use reqwest::Method;
use reqwest::header::HeaderMap;
use tokio::sync::Notify;

/// One in this many calls of each limit is left unused, for the org's other automation.
const RESERVE_ONE_IN: u64 = 20;
/// A call fails if it would have to wait longer than this for a rate limit.
pub const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// How long calls wait for the response to an earlier call, whose headers would report the limit.
const PROBE_PATIENCE: Duration = Duration::from_secs(1);

/// An HTTP method and a path template, such as `/api/v2/roles/{id}`.
pub type Route = (Method, &'static str);

/// A rate limit of `calls` calls every `seconds` seconds. Neither number is 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Allowance {
    pub calls: u64,
    pub seconds: u64,
}

impl Allowance {
    /// Estimates how long this many calls take under the limit. Returns zero if they fit in one window.
    pub fn time_for(self, calls: usize) -> Duration {
        let (calls, usable) = (calls as u64, self.calls - self.calls / RESERVE_ONE_IN);
        Duration::from_secs(if calls <= usable {
            0
        } else {
            calls.saturating_mul(self.seconds) / usable
        })
    }
}

/// Tracks the rate limits and the calls in flight.
#[derive(Default)]
pub struct Limiter {
    state: Mutex<State>,
    /// Notified whenever a call ends, because a waiting call may then be able to start.
    pub answered: Notify,
}

#[derive(Default)]
struct State {
    routes: HashMap<Route, RouteState>,
    buckets: HashMap<String, Bucket>,
    /// The limit that the headers reported for each bucket, by bucket name.
    allowances: BTreeMap<String, Allowance>,
}

#[derive(Default)]
struct RouteState {
    bucket: Option<String>,
    answered: bool,
    in_flight: u64,
    last_sent: Option<Instant>,
}

struct Bucket {
    remaining: u64,
    reserve: u64,
    resets: Instant,
    window: u64,
    announced: bool,
}

/// Whether a call may be sent now, or what it must wait for.
pub enum Admission {
    Go,
    /// The call must wait for another call's response, but no later than this instant.
    AwaitAnswer(Instant),
    /// The call must wait for the window to reset. `announce` is true only for the first such call in a window.
    AwaitReset {
        at: Instant,
        announce: bool,
    },
}

/// A call in flight. It counts against its bucket until it is dropped.
pub struct Ticket<'a> {
    limiter: &'a Limiter,
    route: Route,
    sent: Instant,
    /// The bucket's window number and remaining calls when this call was sent.
    seen: Option<(u64, u64)>,
}

impl Limiter {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the limit of each bucket that a response has reported so far.
    pub fn allowances(&self) -> BTreeMap<String, Allowance> {
        self.state().allowances.clone()
    }

    /// Returns the limit of a route's bucket, if it is known.
    pub fn allowance(&self, route: &Route) -> Option<Allowance> {
        let state = self.state();
        state.allowances.get(state.bucket_of(route)?).copied()
    }

    /// True if a call on this route could be sent without waiting.
    pub fn has_room(&self, route: &Route) -> bool {
        matches!(self.state().admission(route, Instant::now()), Admission::Go)
    }

    /// Counts a call as in flight, or returns what the call must wait for.
    pub fn enter(&self, route: &Route) -> Result<Ticket<'_>, Admission> {
        let (mut state, now) = (self.state(), Instant::now());
        let admission = state.admission(route, now);
        let bucket = state
            .bucket_of(route)
            .cloned()
            .and_then(|name| state.buckets.get_mut(&name));
        if !matches!(admission, Admission::Go) {
            bucket.into_iter().for_each(|bucket| {
                bucket.announced |= matches!(admission, Admission::AwaitReset { .. })
            });
            return Err(admission);
        }
        let seen = bucket.map(|bucket| (bucket.window, bucket.remaining));
        let entry = state.routes.entry(route.clone()).or_default();
        entry.in_flight += 1;
        entry.last_sent = Some(now);
        Ok(Ticket {
            limiter: self,
            route: route.clone(),
            sent: now,
            seen,
        })
    }
}

impl State {
    fn bucket_of(&self, route: &Route) -> Option<&String> {
        self.routes.get(route)?.bucket.as_ref()
    }

    fn admission(&self, route: &Route, now: Instant) -> Admission {
        let behind = |others: &RouteState| {
            others
                .last_sent
                .map(|sent| sent + PROBE_PATIENCE)
                .filter(|&until| others.in_flight > 0 && until > now)
        };
        // If the org has rate limits, only one call is sent on a new route until its response names the bucket.
        if let Some(until) = self
            .routes
            .get(route)
            .filter(|own| !own.answered && !self.buckets.is_empty())
            .and_then(behind)
        {
            return Admission::AwaitAnswer(until);
        }
        let Some((name, bucket)) = self
            .bucket_of(route)
            .and_then(|name| self.buckets.get_key_value(name))
        else {
            return Admission::Go;
        };
        let sharers = || {
            self.routes
                .values()
                .filter(|other| other.bucket.as_ref() == Some(name))
        };
        if bucket.remaining > bucket.reserve + sharers().map(|state| state.in_flight).sum::<u64>() {
            return Admission::Go;
        }
        // After a reset, one call is again sent alone, because other clients may have used up the new window.
        match sharers().filter_map(behind).max() {
            Some(until) => Admission::AwaitAnswer(until),
            None if now < bucket.resets => Admission::AwaitReset {
                at: bucket.resets,
                announce: !bucket.announced,
            },
            None => Admission::Go,
        }
    }
}

/// Parses a numeric header. `X-RateLimit-Reset` is a number of seconds to wait, not a timestamp.
fn number(headers: &HeaderMap, name: &str) -> Option<f64> {
    let number: f64 = headers.get(name)?.to_str().ok()?.trim().parse().ok()?;
    number.is_finite().then_some(number.clamp(0.0, 1e10))
}

/// Returns how long the headers ask the client to wait, as they do on a 429.
pub fn wait_asked(headers: &HeaderMap) -> Option<Duration> {
    number(headers, "x-ratelimit-reset")
        .or_else(|| number(headers, "retry-after"))
        .map(Duration::from_secs_f64)
}

impl Ticket<'_> {
    /// Updates the route's bucket from the response's rate limit headers.
    pub fn settle(self, headers: &HeaderMap, was_limited: bool) {
        let mut state = self.limiter.state();
        let remaining = if was_limited {
            Some(0)
        } else {
            number(headers, "x-ratelimit-remaining").map(|left| left as u64)
        };
        let limit = remaining.zip(wait_asked(headers));
        let name = headers
            .get("x-ratelimit-name")
            .and_then(|name| name.to_str().ok())
            .unwrap_or_default()
            .to_owned();
        let route = state.routes.entry(self.route.clone()).or_default();
        route.answered = true;
        let Some((remaining, wait)) = limit else {
            return;
        };
        route.bucket = Some(name.clone());
        let positive = |header| {
            number(headers, header)
                .map(|number| number as u64)
                .filter(|&number| number > 0)
        };
        if let Some((calls, seconds)) =
            positive("x-ratelimit-limit").zip(positive("x-ratelimit-period"))
        {
            state
                .allowances
                .insert(name.clone(), Allowance { calls, seconds });
        }

        // The wait counts from when this call was sent, because the next call takes as long to reach Datadog.
        let resets = if was_limited {
            Instant::now()
        } else {
            self.sent
        } + wait;
        // No calls are reserved if the reset is too far away to wait for.
        let reserve = number(headers, "x-ratelimit-limit")
            .filter(|_| wait <= LONGEST_WAIT)
            .map_or(0, |limit| limit as u64 / RESERVE_ONE_IN);
        let fresh = |window| Bucket {
            remaining,
            reserve,
            resets,
            window,
            announced: was_limited,
        };
        let bucket = state.buckets.entry(name).or_insert_with(|| fresh(0));
        // The remaining count always falls within a window, so a count that has not fallen means a new window.
        let saw_refill = self.seen.is_some_and(|(_, before)| remaining >= before);
        let is_current = self.seen.is_none_or(|(window, _)| window == bucket.window);
        if was_limited || (is_current && (saw_refill || self.sent >= bucket.resets)) {
            *bucket = fresh(bucket.window + 1);
        } else if is_current || saw_refill {
            bucket.remaining = bucket.remaining.min(remaining);
            bucket.resets = bucket.resets.min(resets);
        } else {
            bucket.remaining = bucket.remaining.saturating_sub(1);
        }
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        if let Some(route) = self.limiter.state().routes.get_mut(&self.route) {
            route.in_flight -= 1;
        }
        self.limiter.answered.notify_waiters();
    }
}
