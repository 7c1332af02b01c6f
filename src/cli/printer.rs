//! Does all printing: results go to stdout, and everything else to stderr.

use std::io;
use std::io::{IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anstream::{AutoStream, ColorChoice};
use console::Term;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::prelude::*;

use super::args::Shared;
use super::terminal;
use crate::text::escaped_line;

/// The width to assume if the terminal's width is unknown.
const USUAL_WIDTH: usize = 100;

#[derive(Clone)]
pub struct Printer {
    color: ColorChoice,
    quiet: bool,
    /// Hidden except during an apply on a terminal.
    bar: ProgressBar,
    lost_output: Arc<AtomicBool>,
    /// True while a "waiting" message is on screen without its newline, so that the next one can overwrite it. `None`
    /// if stderr is not a terminal, or with `-v`.
    is_waiting: Option<Arc<AtomicBool>>,
}

impl Printer {
    /// Creates the printer, and sends log events to stderr: "waiting" messages and, with `-v`, each API call.
    pub fn install(shared: &Shared) -> Self {
        let color = match shared.color {
            clap::ColorChoice::Auto => ColorChoice::Auto,
            clap::ColorChoice::Always => ColorChoice::Always,
            clap::ColorChoice::Never => ColorChoice::Never,
        };
        let printer = Self {
            color,
            quiet: shared.quiet,
            bar: ProgressBar::hidden(),
            lost_output: Arc::default(),
            is_waiting: (shared.verbose == 0 && io::stderr().is_terminal()).then(Arc::default),
        };
        let level = match (shared.verbose, shared.quiet) {
            (1.., _) => LevelFilter::DEBUG,
            (_, false) => LevelFilter::INFO,
            (_, true) => LevelFilter::WARN,
        };
        let log = printer.clone();
        let lines = tracing_subscriber::fmt::layer()
            .without_time()
            .with_target(false)
            .with_level(false)
            .with_writer(move || Log(log.clone()));
        // Log only this crate's events, because those of the HTTP libraries could show headers.
        let ours =
            tracing_subscriber::filter::Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
        let _ = tracing_subscriber::registry()
            .with(lines.with_filter(ours))
            .try_init();
        printer
    }

    /// Prints prose to stdout. On a terminal, it is wrapped to the terminal's width.
    pub fn wrapped(&self, styled: &str) {
        match terminal::width(&Term::stdout()) {
            Some(width) => self.out(&terminal::wrap(styled, width)),
            None => self.out(styled),
        }
    }

    /// Prints text that may contain colour codes to stdout.
    pub fn out(&self, styled: &str) {
        self.end_waits();
        self.check(
            &match AutoStream::new(io::stdout(), self.color).current_choice() {
                // Strip the colours first and write once. Stripping while writing costs a system call per line.
                ColorChoice::Never => write_whole(io::stdout(), &strip(styled)),
                _ => write_whole(AutoStream::new(io::stdout(), self.color), styled),
            },
        );
    }

    /// Prints machine-readable output to stdout, unchanged.
    pub fn data(&self, text: &str) {
        self.end_waits();
        self.check(&write_whole(io::stdout(), text));
    }

    /// Reports a failed write, such as to a full disk. A pipe closed by a reader such as `head` is not an error.
    fn check(&self, written: &io::Result<()>) {
        if let Err(error) = written
            && error.kind() != io::ErrorKind::BrokenPipe
            && !self.lost_output.swap(true, Ordering::Relaxed)
        {
            self.err(&format!("error: cannot write the output: {error}\n"));
        }
    }

    /// Records that a result could not be written.
    pub fn lose_output(&self) {
        self.lost_output.store(true, Ordering::Relaxed);
    }

    /// True if a result could not be written.
    pub fn lost_output(&self) -> bool {
        self.lost_output.load(Ordering::Relaxed)
    }

    /// Prints to stderr.
    pub fn err(&self, styled: &str) {
        self.end_waits();
        let _ = self
            .bar
            .suspend(|| write_whole(AutoStream::new(io::stderr(), self.color), styled));
    }

    /// Prints a log line. On a terminal, each "waiting" message overwrites the previous one.
    fn log(&self, line: &str) {
        let Some(is_waiting) = self
            .is_waiting
            .as_ref()
            .filter(|_| line.starts_with("waiting "))
        else {
            return self.err(line);
        };
        if !self.bar.is_hidden() && !self.bar.is_finished() {
            return self.bar.set_message(line.trim_end().to_owned());
        }
        let width = terminal::width(&Term::stderr()).unwrap_or(USUAL_WIDTH) - 1;
        let fitted = console::pad_str(
            line.trim_end(),
            width,
            console::Alignment::Left,
            Some("..."),
        );
        is_waiting.store(true, Ordering::Relaxed);
        let _ = write_whole(io::stderr(), &format!("\r{fitted}"));
    }

    /// Prints the newline after a "waiting" message, if it is still missing.
    pub fn end_waits(&self) {
        if self
            .is_waiting
            .as_ref()
            .is_some_and(|is_waiting| is_waiting.swap(false, Ordering::Relaxed))
        {
            let _ = write_whole(io::stderr(), "\n");
        }
    }

    /// Prints a line of progress to stderr, unless `--quiet` is set. The line may contain untrusted text.
    pub fn status(&self, line: &str) {
        if !self.quiet {
            self.err(&format!("{}\n", escaped_line(line)));
        }
    }

    /// Starts counting the changes of an apply, with a progress bar if stderr is a terminal outside CI.
    pub fn start_progress(&self, total: usize) {
        self.end_waits();
        self.bar.set_length(total as u64);
        if !self.quiet && io::stderr().is_terminal() && std::env::var_os("CI").is_none() {
            self.bar.set_style(
                ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}")
                    .unwrap_or_else(|_| ProgressStyle::default_bar()),
            );
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
    }

    /// Counts one finished change. Without a progress bar it prints a line, so a log shows the change even if the
    /// process is killed.
    pub fn advance(&self, line: &str) {
        self.bar.inc(1);
        if self.bar.is_hidden() {
            self.status(&format!(
                "[{}/{}] {line}",
                self.bar.position(),
                self.bar.length().unwrap_or(0)
            ));
        } else {
            self.bar.set_message(escaped_line(line).into_owned());
        }
    }

    pub fn end_progress(&self) {
        self.bar.finish_and_clear();
    }
}

/// Removes colour codes. Escape characters in untrusted text were already replaced, so all that remain are our own.
fn strip(styled: &str) -> String {
    let mut parts = styled.split('\x1b');
    let first = parts.next().unwrap_or_default();
    std::iter::once(first)
        .chain(parts.map(|part| part.split_once('m').map_or(part, |(_, rest)| rest)))
        .collect()
}

fn write_whole(mut stream: impl Write, text: &str) -> io::Result<()> {
    stream.write_all(text.as_bytes())?;
    stream.flush()
}

struct Log(Printer);

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.log(&String::from_utf8_lossy(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
