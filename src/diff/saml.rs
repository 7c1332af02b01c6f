//! What SAML mappings mean for a plan.

use super::roles;
use crate::model::Saml;
use crate::problem::{Code, Findings};
use crate::resolve::Wanted;
use crate::text::count;

/// Refuses to delete a mapped role, and warns of memberships that the next login overwrites.
pub fn findings(wanted: &Wanted<'_>, saml: &Saml) -> Findings {
    let mut findings = Findings::default();
    if saml.enforced == Some(true) && roles::changes_members(wanted) {
        let message = "this org enforces SAML role mappings, which overwrite a person's roles at their next login";
        let help = "change people's memberships in your identity provider instead";
        findings.warn(Code::SamlEnforced, message, help);
    }
    let Some(mapped) = &saml.mapped_role_ids else {
        if roles::deletes_any(wanted) {
            let message =
                "the SAML mappings could not be read, so a role to be deleted may still be in use";
            findings.warn(
                Code::SamlUnknown,
                message,
                "check the mappings in Datadog before you apply",
            );
        }
        return findings;
    };
    for (live, role) in wanted.org.roles.iter().zip(&wanted.roles.table.live) {
        let uses = mapped.iter().filter(|&id| *id == live.id).count();
        if role.is_deleted() && uses > 0 {
            let message = format!(
                "\"{}\" is to be deleted, but is the target of {}",
                live.name,
                count(uses, "SAML mapping")
            );
            findings.block(Code::RoleInUse, message, "remove the mapping first");
        }
    }
    findings
}
