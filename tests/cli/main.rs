//! Tests of the real binary, over loopback HTTP. One crate, so that it links once.

#[macro_use]
mod support;

mod access;
mod changes;
mod client;
mod conformance;
mod docs;
mod doctor;
mod errors;
mod export;
mod faults;
mod files;
mod formats;
mod guards;
mod held;
mod language;
mod logs;
mod policy;
mod properties;
mod pull;
mod rate_limits;
mod recipes;
mod reports;
mod saml;
mod sandbox;
mod saved;
mod signals;
mod slips;
mod teams;
mod users;
mod verdicts;
