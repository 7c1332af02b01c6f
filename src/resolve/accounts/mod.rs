//! Finds the accounts that the files name, and decides which are created, enabled or disabled.

pub mod guesses;
pub mod index;
pub mod principals;
pub mod specs;
pub mod users;
