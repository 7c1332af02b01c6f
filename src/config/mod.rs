//! Bytes to a checked description with source positions, and back. The only place that knows YAML.

mod check;
mod description;
pub mod edit;
mod encoding;
mod enrolment;
mod fields;
mod folder;
mod kinds;
mod logs;
mod members;
mod named;
mod named_lists;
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
mod users;
pub mod write;

use crate::problem::Problems;

pub use description::*;
pub use fields::Text;
pub use folder::is_yaml_name;
pub use kinds::Kinds;
pub use logs::is_switch;
pub use members::{MemberRef, Membership, Until, Who, is_address, parse_who};
pub use named::Named;
pub use named_lists::{NamedList, Nesting, flattened, lists_used};
pub use permissions::{PermissionKind, PermissionRef};
pub use roles::RoleEntry;
pub use schema::json_schema;
pub use source::{Source, Sources, not_read};
pub use teams::{TeamEntry, invalid_handle};
pub use users::UserEntry;

/// What the files say, as far as they could be understood.
#[derive(Debug)]
pub struct Loaded {
    pub description: Description,
    pub problems: Problems,
    /// False after a problem that hides part of the files, which would make later checks mislead.
    pub whole: bool,
}

/// Parses, merges and checks the files.
pub fn load(sources: &Sources) -> Loaded {
    let mut problems = sources.problems.clone();
    let mut whole = !problems.has_errors();
    let mut reader = read::DescriptionReader::default();
    let mut budget = tree::Budget::default();
    for (file, source) in sources.files.iter().enumerate() {
        match tree::parse(file, &source.text, &mut budget, &mut problems) {
            Some(documents) => {
                for document in &documents {
                    whole &= reader.read(document, &mut problems);
                }
            }
            None => whole = false,
        }
    }
    let mut description = reader.finish(whole, &mut problems);
    enrolment::enrol(&mut description, &mut problems);
    for path in sources
        .put_aside
        .iter()
        .filter(|_| description.removes_the_unlisted())
    {
        problems.error(source::not_read(path));
    }
    if whole {
        whole = check::check(&description, &mut problems);
    }
    Loaded {
        description,
        problems,
        whole,
    }
}
