//! Generates the JSON Schema of a roles file from `Config` and the types in it.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde_json::{Value, json};

use super::{Config, FILE_VERSION};

pub fn json_schema() -> Value {
    let settings = SchemaSettings::draft07().with_transform(RecursiveTransform(as_written));
    let mut schema = settings
        .into_generator()
        .into_root_schema_for::<Config>()
        .to_value();
    schema["properties"]["version"] =
        json!({"description": "The file format's version.", "const": FILE_VERSION});
    let member = schema["definitions"]["Member"]["anyOf"][1]["properties"].clone();
    let user = &mut schema["definitions"]["User"];

    for key in ["until", "reason", "distinct_from"] {
        user["properties"][key] = member[key].clone();
    }
    for (entry, key) in [("User", "user"), ("Team", "handle")] {
        schema["definitions"][entry]["required"] = json!([key]);
    }
    schema["definitions"]["Rule"]["required"] = json!(["name", "who"]);
    schema["patternProperties"] =
        json!({"^(x-|\\.)": {"description": "A place for anchors, and is otherwise ignored."}});
    schema
}

/// Adjusts a derived schema to the file format: only `name` and `user` are required, and no value may be null.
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
