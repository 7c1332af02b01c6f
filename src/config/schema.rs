//! The JSON Schema of a roles file, generated from the description's types.

use std::borrow::Cow;
use std::marker::PhantomData;

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use super::{Description, FILE_VERSION, MemberRef, PermissionRef, Text};
use crate::model::BUILT_IN_ROLES;

/// The schema of a roles file.
pub fn json_schema() -> Value {
    let settings = SchemaSettings::draft07().with_transform(RecursiveTransform(as_written));
    let mut schema = settings
        .into_generator()
        .into_root_schema_for::<Description>()
        .to_value();
    schema["properties"]["version"] =
        json!({"description": "The file format's version.", "const": FILE_VERSION});
    let member = schema["definitions"]["Member"]["anyOf"][1]["properties"].clone();
    let user = &mut schema["definitions"]["User"];

    for key in ["until", "reason"] {
        user["properties"][key] = member[key].clone();
    }
    for (entry, key) in [("User", "user"), ("Team", "handle")] {
        schema["definitions"][entry]["required"] = json!([key]);
    }
    schema["patternProperties"] =
        json!({"^(x-|\\.)": {"description": "Holds anchors, and is otherwise ignored."}});
    schema
}

/// In a file only `name` and `user` are required, and no key may be bare.
fn as_written(schema: &mut Schema) {
    if let Some(Value::Array(required)) = schema.get_mut("required") {
        required.retain(|key| key == "name" || key == "user");
        if required.is_empty() {
            schema.remove("required");
        }
    }
    if let Some(Value::Array(types)) = schema.get_mut("type") {
        types.retain(|kind| kind != "null");
    }
}

/// A list, or the single value that may stand for one.
pub struct OneOrMany<T>(PhantomData<T>);

/// The name of a built-in role.
pub struct BuiltInRole;

/// An entry of `users`: a map, or only whom it names.
pub struct UserOrName;

/// Who may change a team's members.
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

            fn schema_name() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    };
}

inline_schema!(OneOrMany<T> where T, |generator| {
    let one = generator.subschema_for::<T>();
    // An alias of a list may stand inside a list.
    let item = json!({"anyOf": [one, {"type": "array", "items": one}]});
    json_schema!({"anyOf": [{"type": "array", "items": item}, one]})
});
inline_schema!(BuiltInRole, |_| json_schema!({"enum": BUILT_IN_ROLES}));
inline_schema!(
    UserOrName,
    |generator| json_schema!({"anyOf": [{"type": "string"}, generator.subschema_for::<super::UserEntry>()]})
);
inline_schema!(
    MembershipSetting,
    |_| json_schema!({"enum": crate::model::MEMBERSHIP_SETTINGS})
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
    fn schema_name() -> Cow<'static, str> {
        "Member".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let who = json!({"description": "An address, a handle, an id, `service:NAME` or `group:NAME`.", "type": "string"});
        let timed = json!({
            "type": "object",
            "additionalProperties": false,
            "required": ["user"],
            "properties": {
                "user": who,
                "until": {"description": "A date (through the end of that day, UTC) or an RFC 3339 instant.", "type": "string"},
                "reason": {"description": "Why they hold the role. The plan shows it.", "type": "string"},
            },
        });
        json_schema!({"anyOf": [who, timed]})
    }
}
