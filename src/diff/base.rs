//! What the base branch's files would change, and what they manage that the newer ones do not.

use crate::config::Loaded;
use crate::operation::ChangeKey;
use crate::problem::{Code, Findings};
use crate::resolve::{self, Scope, Wanted};

/// The base branch, as far as a plan is compared with it.
pub struct Base {
    /// What it would write too, which is drift. Each is [`ChangeKey::whatever_the_name`].
    pub drift: Vec<ChangeKey>,
    pub findings: Findings,
}

impl Base {
    /// Plans the base's files against the org that `wanted` was resolved in.
    pub fn new(base: &Loaded, wanted: &Wanted<'_>, scope: &Scope) -> Self {
        let scope = Scope {
            may_select_nothing: true,
            invites_pending: false,
            ..scope.clone()
        };
        let resolved = match base.whole {
            true => resolve::resolve(
                &base.description,
                wanted.holders.people,
                &scope,
                base.problems.clone(),
            ),
            false => Err(base.problems.clone()),
        };
        let resolved = resolved
            .map_err(|problems| problems.errors.into_iter().next())
            .and_then(|earlier| match earlier.wrong_org {
                None => Ok(earlier),
                wrong_org => Err(wrong_org),
            });
        let mut findings = Findings::default();
        let earlier = match resolved {
            Ok(earlier) => earlier,
            // The pull request may be the one that mends the base, so a broken base cannot stop it.
            Err(problem) => {
                let why = problem.map(|problem| problem.message).unwrap_or_default();
                let message = format!("the base branch's files cannot be planned ({why})");
                findings.warn(
                    Code::BaseUnusable,
                    message,
                    "every change counts as part of this one, and none is held",
                );
                return Self {
                    drift: Vec::new(),
                    findings,
                };
            }
        };
        findings.extend(super::roles::no_longer_managed(&earlier, wanted));
        findings.extend(super::users::no_longer_managed(&earlier, wanted));
        findings.extend(super::teams::no_longer_managed(&earlier, wanted));
        let operations = super::operations(&earlier);
        let drift = operations
            .iter()
            .map(|operation| operation.key.whatever_the_name());
        Self {
            drift: drift.collect(),
            findings,
        }
    }
}
