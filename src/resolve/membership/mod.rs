//! Decides who should be in each role and team.

pub mod assignments;
pub mod desired;
pub mod expired;
pub mod lists;
pub mod paths;
