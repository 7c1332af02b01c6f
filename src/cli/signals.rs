//! Handles SIGINT and SIGTERM during an apply. The first signal stops it cleanly, and the second exits at once.

use super::Exit;
use super::printer::Printer;
use crate::datadog::Stop;

/// Returns a `Stop` that is raised by the first signal.
pub fn stop_on_signal(printer: &Printer) -> Stop {
    let stop = Stop::default();
    if let Ok(mut signals) = Signals::listen() {
        let (stop, printer) = (stop.clone(), printer.clone());
        tokio::spawn(async move {
            signals.next().await;
            stop.raise();
            printer.status(
                "stopping once the calls in flight have ended; a second signal stops at once",
            );
            signals.next().await;
            std::process::exit(Exit::Error as i32);
        });
    }
    stop
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn listen() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
        ]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn listen() -> std::io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
