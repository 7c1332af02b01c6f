//! The signal for ending a run early and cleanly.

use std::time::Duration;

use tokio::sync::watch;

/// A shared stop signal. Once it is raised, no new call starts and every wait ends. Calls in flight finish.
#[derive(Clone, Default)]
pub struct Stop(watch::Sender<bool>);

impl Stop {
    pub fn raise(&self) {
        self.0.send_replace(true);
    }

    pub fn is_raised(&self) -> bool {
        *self.0.borrow()
    }

    /// Waits until the signal is raised.
    pub async fn raised(&self) {
        let _ = self.0.subscribe().wait_for(|&raised| raised).await;
    }

    /// Waits for a delay that ddroles chose, which tests can shorten. Returns false if the signal ended the wait.
    pub async fn pause(&self, duration: Duration) -> bool {
        self.sleep(duration / speedup()).await
    }

    /// Waits for a delay that Datadog asked for, which tests cannot shorten. Returns false if the signal ended it.
    pub async fn sleep(&self, duration: Duration) -> bool {
        tokio::select! {
            biased;
            () = self.raised() => false,
            () = tokio::time::sleep(duration) => true,
        }
    }
}

/// Returns the factor by which tests shorten pauses, so that retries are quick. It is always 1 in a release build.
fn speedup() -> u32 {
    let setting = std::env::var("DDROLES_TEST_SPEEDUP")
        .ok()
        .filter(|_| cfg!(debug_assertions));
    setting
        .and_then(|text| text.parse().ok())
        .unwrap_or(1)
        .max(1)
}
