//! Formats summaries, audits and diagnostics for output.

pub mod audit;
pub mod diagnostics;
pub mod diff;
pub mod doctor;
pub mod dry_run;
pub mod event;
pub mod json;
pub mod markdown;
mod markup;
pub mod style;
pub mod text;
