//! Compares two states of one org to find who gained and lost access, for `access --since`.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Audit;
use crate::model::{AccountIx, Kind, LogAccess, PermissionSet, RoleIx, Status, Team};

/// The roles and teams that one SAML attribute is mapped to.
type Targets<'a> = (Vec<RoleIx>, Vec<&'a Team>);

/// The roles, permissions and teams that one principal gained, or lost. Each list is sorted.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Side<'a> {
    pub roles: Vec<&'a str>,
    pub permissions: Vec<&'a str>,
    pub teams: Vec<String>,
}

/// How the access of one account or SAML attribute changed.
#[derive(Debug)]
pub struct PrincipalHistory<'a> {
    pub label: String,
    pub address: String,
    /// The account's status before and after. `None` if there is no account at that time.
    pub status: [Option<Status>; 2],
    pub gained: Side<'a>,
    pub lost: Side<'a>,
    /// The logs that the account can read, before and after. Set only if they differ and at least one is restricted.
    pub logs: Option<[String; 2]>,
}

/// Two states of one org.
pub struct History<'a> {
    pub earlier: &'a Audit<'a>,
    pub later: &'a Audit<'a>,
}

/// A principal's roles, permissions and teams, as maps from id to name. Comparing ids keeps a rename from counting as a
/// change.
#[derive(Default)]
struct Entitlements<'a> {
    roles: BTreeMap<&'a str, &'a str>,
    permissions: BTreeMap<&'a str, &'a str>,
    teams: BTreeMap<(&'a str, bool), String>,
}

impl<'a> Entitlements<'a> {
    fn through(audit: &Audit<'a>, roles: &[RoleIx]) -> Self {
        let org = audit.org;
        let permissions =
            &PermissionSet::union(roles.iter().map(|&role| &org.grants[role])) - &org.uncatalogued;
        Self {
            roles: roles
                .iter()
                .map(|&role| (org.roles[role].id.as_str(), org.roles[role].name.as_str()))
                .collect(),
            permissions: permissions
                .iter()
                .map(|permission| {
                    (
                        org.permission_id(permission),
                        org.permission_name(permission),
                    )
                })
                .collect(),
            teams: BTreeMap::new(),
        }
    }

    fn beyond(&self, other: &Self) -> Side<'a> {
        fn extra<K: Ord, V: Ord + Clone>(own: &BTreeMap<K, V>, other: &BTreeMap<K, V>) -> Vec<V> {
            let names = own
                .iter()
                .filter(|(id, _)| !other.contains_key(id))
                .map(|(_, name)| name.clone());
            Vec::from_iter(names.collect::<BTreeSet<V>>())
        }
        Side {
            roles: extra(&self.roles, &other.roles),
            permissions: extra(&self.permissions, &other.permissions),
            teams: extra(&self.teams, &other.teams),
        }
    }
}

impl<'a> History<'a> {
    /// Returns the extras that are missing from either state, and so are not compared.
    pub fn uncompared(&self) -> Vec<&'static str> {
        let orgs = [self.earlier.org, self.later.org];
        let kinds = [
            ("teams", orgs.iter().all(|org| org.teams.is_some())),
            (
                "log restrictions",
                orgs.iter().all(|org| org.queries.is_some()),
            ),
            (
                "SAML mappings",
                orgs.iter().all(|org| org.mappings.is_some()),
            ),
            (
                "SAML mappings to teams",
                orgs.iter().all(|org| org.team_mappings.is_some())
                    || orgs
                        .iter()
                        .any(|org| org.teams.is_none() || org.mappings.is_none()),
            ),
        ];
        kinds
            .into_iter()
            .filter_map(|(kind, is_in_both)| (!is_in_both).then_some(kind))
            .collect()
    }

    /// Returns the accounts whose access changed, then the SAML attributes. The later audit's filter applies.
    pub fn differences(&self) -> Vec<PrincipalHistory<'a>> {
        let (earlier, later) = (self.earlier.org, self.later.org);
        let mut old_accounts: HashMap<&str, AccountIx> = earlier
            .accounts
            .iter_enumerated()
            .map(|(ix, account)| (account.id.as_str(), ix))
            .collect();
        let mut pairs = Vec::from_iter(
            later
                .accounts
                .iter_enumerated()
                .map(|(ix, account)| [old_accounts.remove(account.id.as_str()), Some(ix)]),
        );
        pairs.extend(
            BTreeSet::from_iter(old_accounts.into_values())
                .into_iter()
                .map(|gone| [Some(gone), None]),
        );
        let named = self.later.filter.accounts.as_ref();
        pairs.retain(|[_, new]| {
            named.is_none_or(|named| new.is_some_and(|new| named.contains(&new)))
        });
        let teams = self.later.filter.team_ids.as_ref();
        pairs.retain(|&[old, new]| {
            old.is_some_and(|old| self.earlier.is_in_any(teams, old))
                || new.is_some_and(|new| self.later.is_in_any(teams, new))
        });
        let mut differences =
            Vec::from_iter(pairs.into_iter().filter_map(|pair| self.of_account(pair)));
        if named.is_none()
            && teams.is_none()
            && earlier.mappings.is_some()
            && later.mappings.is_some()
        {
            differences.extend(self.of_attributes());
        }
        differences
            .into_iter()
            .filter_map(|difference| self.narrowed(difference))
            .collect()
    }

    fn of_account(&self, [old, new]: [Option<AccountIx>; 2]) -> Option<PrincipalHistory<'a>> {
        let sides = [(self.earlier, old), (self.later, new)];
        let has_teams = sides.iter().all(|(audit, _)| audit.org.teams.is_some());
        // A disabled account has no access, even if roles still list it.
        let enabled = sides.map(|(audit, account)| {
            Some((
                audit,
                account.filter(|&account| audit.org.accounts[account].is_enabled())?,
            ))
        });
        let [before, after] = enabled.map(|side| {
            let Some((audit, account)) = side else {
                return Entitlements::default();
            };
            let teams = audit.teams(account).iter().map(|team_membership| {
                (team_membership.team.id.as_str(), team_membership.is_admin)
            });
            Entitlements {
                teams: teams
                    .zip(audit.team_labels(account))
                    .filter(|_| has_teams)
                    .collect(),
                ..Entitlements::through(audit, &audit.org.roles_of[account])
            }
        });
        let logs =
            log_change(enabled.map(|side| side.and_then(|(audit, account)| audit.logs(account))));
        let (account_index, account) = new
            .map(|new| (self.later.account_index, new))
            .or(old.map(|old| (self.earlier.account_index, old)))?;
        Some(PrincipalHistory {
            label: account_index.label(account).to_owned(),
            address: account_index.address(account).to_owned(),
            status: sides
                .map(|(audit, account)| account.map(|account| audit.org.accounts[account].status)),
            gained: after.beyond(&before),
            lost: before.beyond(&after),
            logs,
        })
    }

    fn of_attributes(&self) -> Vec<PrincipalHistory<'a>> {
        let audits = [self.earlier, self.later];
        let has_teams = audits
            .iter()
            .all(|audit| audit.org.teams.is_some() && audit.org.team_mappings.is_some());
        let mut targets: BTreeMap<String, [Targets<'_>; 2]> = BTreeMap::new();
        for (side, audit) in audits.into_iter().enumerate() {
            for role in audit.org.roles.keys() {
                for attribute in audit.mappings(role) {
                    targets.entry(attribute).or_default()[side].0.push(role);
                }
            }
            for team in audit.org.teams().iter().filter(|_| has_teams) {
                for attribute in audit.mappings_to(Kind::Team, &team.id) {
                    targets.entry(attribute).or_default()[side].1.push(team);
                }
            }
        }
        let difference = |(attribute, sides): (String, [Targets<'a>; 2])| {
            let [before, after] = [0, 1].map(|side| Entitlements {
                teams: sides[side]
                    .1
                    .iter()
                    .map(|team| ((team.id.as_str(), false), team.handle.clone()))
                    .collect(),
                ..Entitlements::through(audits[side], &sides[side].0)
            });
            let label = format!("anyone with {attribute}");
            PrincipalHistory {
                address: label.clone(),
                label,
                status: [None; 2],
                gained: after.beyond(&before),
                lost: before.beyond(&after),
                logs: log_change([0, 1].map(|side| audits[side].logs_through(&sides[side].0))),
            }
        };
        targets.into_iter().map(difference).collect()
    }

    /// Removes the roles and permissions that the filter does not select. Returns `None` if no selected change is left.
    fn narrowed(&self, mut difference: PrincipalHistory<'a>) -> Option<PrincipalHistory<'a>> {
        let filter = &self.later.filter;
        let asked = filter
            .permissions
            .as_ref()
            .map(|asked| self.later.org.names(asked));
        for side in [&mut difference.gained, &mut difference.lost] {
            side.roles.retain(|name| filter.roles.selects(name));
            side.permissions
                .retain(|name| asked.as_ref().is_none_or(|asked| asked.contains(name)));
        }
        let sides = [&difference.gained, &difference.lost];
        let is_enabled = difference
            .status
            .map(|status| status.map(|status| status != Status::Disabled));
        let differs = is_enabled[0] != is_enabled[1]
            || difference.logs.is_some()
            || sides.iter().any(|side| **side != Side::default());
        let fits_roles = filter.roles.is_empty() || sides.iter().any(|side| !side.roles.is_empty());
        let fits_permissions =
            asked.is_none() || sides.iter().any(|side| !side.permissions.is_empty());
        (differs && fits_roles && fits_permissions).then_some(difference)
    }
}

fn log_change(sides: [Option<LogAccess<'_>>; 2]) -> Option<[String; 2]> {
    match sides {
        [Some(old), Some(new)] if old != new && (old.is_restricted() || new.is_restricted()) => {
            Some([old.brief(), new.brief()])
        }
        _ => None,
    }
}
