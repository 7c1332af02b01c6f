//! Ends a run in good order.

use std::time::Duration;

use tokio::sync::watch;

/// Once raised, no new call starts and every wait ends. Calls in flight finish.
#[derive(Clone, Default)]
pub struct Stop(watch::Sender<bool>);

impl Stop {
    /// Ends the run.
    pub fn raise(&self) {
        self.0.send_replace(true);
    }

    /// Whether the run is ending.
    pub fn is_raised(&self) -> bool {
        *self.0.borrow()
    }

    /// Waits until the run is ending.
    pub async fn raised(&self) {
        let _ = self.0.subscribe().wait_for(|&raised| raised).await;
    }

    /// Waits as long as ddroles itself has chosen to. Returns false if it was cut short.
    pub async fn pause(&self, duration: Duration) -> bool {
        self.sleep(duration / speedup()).await
    }

    /// Waits as long as Datadog has asked. Returns false if it was cut short.
    pub async fn sleep(&self, duration: Duration) -> bool {
        tokio::select! {
            biased;
            () = self.raised() => false,
            () = tokio::time::sleep(duration) => true,
        }
    }
}

/// Tests shorten our own pauses, so that they need not sit through every retry. A release build never does.
fn speedup() -> u32 {
    let setting = std::env::var("DDROLES_TEST_SPEEDUP")
        .ok()
        .filter(|_| cfg!(debug_assertions));
    setting
        .and_then(|text| text.parse().ok())
        .unwrap_or(1)
        .max(1)
}
