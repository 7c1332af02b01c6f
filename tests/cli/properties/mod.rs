//! Seeded property tests. They see only the binary's output and its HTTP calls.

mod cases;
mod files;

mod observed;
mod order;
mod planning;
mod whole;

use test_support::for_all;
