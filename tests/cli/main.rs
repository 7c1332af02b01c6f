//! Tests of the real binary, over loopback HTTP. One crate, so that it links once.

#[macro_use]
mod support;

mod access;
mod changes;
mod client;
mod compact;
mod conformance;
mod docs;
mod doctor;
mod enrolment;
mod errors;
mod exceptions;
mod export;
mod faults;
mod files;
mod formats;
mod guards;
mod held;
mod hold_groups;
mod intent;
mod language;
mod lifecycle;
mod logs;
mod policy;
mod properties;
mod pull;
mod races;
mod rate_limits;
mod recipes;
mod reports;
mod saml;
mod sandbox;
mod saved;
mod short;
mod signals;
mod slips;
mod team_saml;
mod teams;
mod tidy;
mod unmet;
mod users;
mod verdicts;
mod watch;
