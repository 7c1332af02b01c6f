//! Marker types and `JsonSchema` impls that describe the forms in which a value may be written in a file.

use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::json;

use super::fields::Text;
use super::members::MemberRef;
use super::permissions::PermissionRef;
use crate::model::{BUILT_IN_ROLES, MEMBERSHIP_SETTINGS};

/// A list, or a single value that counts as a list of one item.
pub struct OneOrMany<T>(PhantomData<T>);

/// The name of a built-in role.
pub struct BuiltInRole;

/// The value of `manage_membership`: who may change a team's members.
pub struct MembershipSetting;

/// The value of `log_restriction`.
pub struct QueryOrFalse;

/// The value of `prune`.
pub struct Pruned;

/// The value of `watch`.
pub struct Watched;

fn kinds(offered: &[&str]) -> Schema {
    let one = json!({"enum": offered});
    json_schema!({"anyOf": [{"type": "boolean"}, {"type": "array", "items": one}, one]})
}

macro_rules! inline_schema {
    ($type:ty $(where $parameter:ident)?, |$generator:pat_param| $schema:expr) => {
        impl$(<$parameter: JsonSchema>)? JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> std::borrow::Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema($generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                $schema
            }
        }
    };
}

pub(super) use inline_schema;

inline_schema!(OneOrMany<T> where T, |generator| {
    let one = generator.subschema_for::<T>();
    // An item may itself be a list, because a list may contain an alias of another list.
    let item = json!({"anyOf": [one, {"type": "array", "items": one}]});
    json_schema!({"anyOf": [{"type": "array", "items": item}, one]})
});
inline_schema!(BuiltInRole, |_| json_schema!({"enum": BUILT_IN_ROLES}));
inline_schema!(
    MembershipSetting,
    |_| json_schema!({"enum": MEMBERSHIP_SETTINGS})
);
inline_schema!(
    QueryOrFalse,
    |_| json_schema!({"anyOf": [{"type": "string", "minLength": 1}, {"const": false}]})
);
inline_schema!(Pruned, |_| kinds(&super::kinds::PRUNABLE));
inline_schema!(Watched, |_| kinds(&super::kinds::WATCHABLE));
inline_schema!(Text, |_| json_schema!({"type": "string"}));
inline_schema!(PermissionRef, |_| json_schema!({"type": "string"}));

impl JsonSchema for MemberRef {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Member".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let who = json!({
            "description": "An address, a handle, an id, `service:NAME` or `group:NAME`.",
            "type": "string",
        });
        let timed = json!({
            "type": "object",
            "additionalProperties": false,
            "required": ["user"],
            "properties": {
                "user": who,
                "until": {"description": "A date (through the end of that day, UTC) or an RFC 3339 instant.", "type": "string"},
                "reason": {"description": "Why they have the role. The plan shows it.", "type": "string"},
                "distinct_from": {
                    "description": "Similar addresses that belong to other people. ddroles then does not take this line for a typo.",
                    "anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}],
                },
            },
        });
        json_schema!({"anyOf": [who, timed]})
    }
}
