//! What `init` writes beside the export: example rules, a pipeline, and the steps that are left. It does no I/O.

mod pipeline;
mod steps;

pub use pipeline::{Ci, Pipeline, Source};
pub use steps::steps;

/// Follows the export. With the comment marks removed, these are valid rules in any org.
pub const EXAMPLE_RULES: &str = r#"
# A plan that would break a rule is refused. To use these examples, remove the comment marks and adapt them.
# policy:
#   people:
#     - name: Vendors get nothing privileged
#       who: "*@vendor.example"
#       never: [privileged]
#     - name: No new standing admins
#       who: everyone
#       except: ["service:*"]
#       only_temporarily: [user_access_manage]
#   min_members: {Datadog Admin Role: 2}
"#;
