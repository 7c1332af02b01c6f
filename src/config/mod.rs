//! Parses the files into a checked `Config` with source positions, and writes and edits them.
//!
//! No other module deals with YAML.

mod assignments;
mod check;
mod definitions;
pub mod edit;
mod encoding;
mod fields;
mod folder;
mod kinds;
mod logs;
mod members;
mod named;
mod named_lists;
mod people_rules;
mod permissions;
mod read;
mod roles;
mod saml;
mod schema;
mod shapes;
mod source;
mod syntax;
mod teams;
mod tree;
mod types;
mod users;
pub mod write;

use crate::diagnostic::Diagnostics;

pub use definitions::Definitions;
pub use encoding::Encoding;
pub use fields::Text;
pub use folder::{default_path, is_read_in_folder, is_yaml_name};
pub use kinds::Kinds;
pub use logs::looks_like_bool;
pub use members::{MemberRef, Membership, Until, Who, is_address, name_in, parse_until, parse_who};
pub use named::RoleOrTeamEntry;
pub use named_lists::{NamedList, Nesting, flattened, lists_used};
pub use people_rules::{PeopleRuleEntry, Selectors};
pub use permissions::{PermissionKind, PermissionRef};
pub use roles::RoleEntry;
pub use schema::json_schema;
pub use source::{Source, Sources, not_read};
pub use teams::{TeamEntry, invalid_handle};
pub use types::*;
pub use users::UserEntry;

/// The result of loading the files: the config, as far as it could be parsed, and the diagnostics.
#[derive(Debug)]
pub struct Loaded {
    pub config: Config,
    pub diagnostics: Diagnostics,
    /// False if an error kept part of the files from being loaded. Later checks would then give misleading results.
    pub is_complete: bool,
}

/// Parses, merges and checks the files.
pub fn load(sources: &Sources) -> Loaded {
    let mut diagnostics = sources.diagnostics.clone();
    let mut is_complete = !diagnostics.has_errors();
    let mut reader = read::ConfigReader::default();
    let mut tally = tree::Tally::default();
    for (file, source) in sources.files.iter().enumerate() {
        match tree::parse(file, &source.text, &mut tally, &mut diagnostics) {
            Some(documents) => {
                for document in &documents {
                    is_complete &= reader.read(document, &mut diagnostics);
                }
            }
            None => is_complete = false,
        }
    }
    let mut config = reader.finish(is_complete, &mut diagnostics);
    config.aliases = tally.aliases;
    assignments::merge_into_entries(&mut config, &mut diagnostics);
    for path in sources
        .skipped
        .iter()
        .filter(|_| config.removes_the_unlisted())
    {
        diagnostics.error(source::not_read(path));
    }
    if is_complete {
        is_complete = check::check(&config, &mut diagnostics);
    }
    Loaded {
        config,
        diagnostics,
        is_complete,
    }
}
