//! Property test: a command has exactly the requested effect on every date, or edits nothing.

use std::collections::BTreeSet;

use jiff::SignedDuration;
use serde_json::Value;
use test_support::dice::{Dice, generated};
use test_support::language::Case;
use test_support::oracle::{Entitlement, holdings, items};
use test_support::{DATES, for_all_relevant};

use super::{Action, Expiry, Named, OrgFacts, Request, Target, assumed_org, propose};
use crate::config::{Sources, parse_until};
use crate::model::{Kind, LiveOrg, Saml};
use crate::resolve::{AccountIndex, Scope};
use crate::testing::run::Run;
use crate::testing::sources;

const LAST_DAY: &str = "2050-06-30";

#[derive(Debug, Clone)]
struct Command {
    case: Case,
    action: Action,
    account: Value,
    target: Target,
    /// The id of the role or team. Empty for a group.
    target_id: String,
    until: Option<&'static str>,
    is_json: bool,
}

fn command(dice: &mut Dice) -> Command {
    let case = dice.case();
    let people = Vec::from_iter(
        case.org
            .list("accounts")
            .iter()
            .filter(|account| account["service"] != true),
    );
    let mut targets = Vec::new();
    for (kind, key) in [(Kind::Role, "name"), (Kind::Team, "handle")] {
        let text = |live: &Value, key: &str| live[key].as_str().unwrap().to_owned();
        targets.extend(
            case.org
                .extra(kind.section())
                .iter()
                .map(|live| (Target::RoleOrTeam(kind, text(live, key)), text(live, "id"))),
        );
    }
    targets.extend(
        case.file["groups"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, _)| (Target::Group(name.clone()), String::new())),
    );
    let add = Action::Add {
        allows_new: false,
        allows_rehire: dice.chance(50),
    };
    let action = [add, add, Action::Remove, Action::Remove, Action::Offboard][dice.below(5)];
    let (target, target_id) = targets.swap_remove(dice.below(targets.len()));
    let until = (action != Action::Remove && dice.chance(40)).then_some(LAST_DAY);
    Command {
        account: people[dice.below(people.len())].clone(),
        action,
        target,
        target_id,
        until,
        is_json: dice.chance(30),
        case,
    }
}

impl Command {
    fn edit(&self, files: &Sources, has_org: bool) -> Option<Sources> {
        let targets =
            Vec::from_iter((self.action != Action::Offboard).then(|| self.target.clone()));
        let until = self.until.map(|date| Expiry {
            written: date.into(),
            at: parse_until(date).unwrap(),
            tolerance: SignedDuration::ZERO,
        });
        let people = vec![Named {
            written: self.account["email"].as_str().unwrap().into(),
            targets,
            ..Named::default()
        }];
        let request = Request {
            action: self.action,
            people,
            until,
            reason: Some("a: b # c".into()),
        };
        let scope = Scope::everything(format!("{}T00:00:00Z", DATES[0]).parse().unwrap());
        let org = match has_org {
            true => {
                LiveOrg::new(serde::Deserialize::deserialize(&self.case.org.0["state"]).unwrap())
            }
            false => assumed_org(files, &request, &scope),
        };
        let facts = OrgFacts {
            account_index: &AccountIndex::new(&org),
            is_assumed: !has_org,
            saml: &Saml::default(),
            mappings: &[],
            scope: &scope,
        };
        Some(propose(files, &request, &facts).ok()?.sources)
    }

    fn assert_effect(&self, edited: &Value, date: &str) -> Option<()> {
        let held = |file| {
            Some(holdings(
                &Run {
                    date,
                    ..Run::new(&self.case.org, file)
                }
                .apply()?,
            ))
        };
        let (old, new) = (held(&self.case.file)?, held(edited)?);
        let id = self.account["id"].as_str().unwrap();
        let has = |all: &BTreeSet<Entitlement>, place: &str| {
            all.contains(&(id.to_owned(), place.to_owned()))
        };
        let (is_before_end, context) = (
            self.until.is_none_or(|until| date <= until),
            format!("on {date}, in {edited}"),
        );
        let is_group = self.target_id.is_empty();
        let is_rehire = matches!(self.action, Action::Add { .. }) && !has(&old, "");
        for (account, place) in old.symmetric_difference(&new) {
            let has_the_email = items(&self.case.org.0["state"]["accounts"])
                .iter()
                .any(|other| other["id"] == **account && other["email"] == self.account["email"]);
            // Without a `teams` key, Datadog may give a rehire their old teams back. The command says so.
            let is_old_team = is_rehire && place.starts_with("t-") && edited["teams"].is_null();
            let is_asked = is_old_team
                || match self.action {
                    Action::Offboard => {
                        has_the_email && !new.contains(&(account.clone(), place.clone()))
                    }
                    _ => {
                        account == id
                            && (*place == self.target_id
                                || if place.is_empty() {
                                    is_rehire
                                } else {
                                    is_group
                                })
                    }
                };
            assert!(is_asked, "{account} differs in {place:?} {context}");
        }
        match self.action {
            Action::Offboard if self.until.is_some() && is_before_end => {
                assert_eq!(old, new, "{context}")
            }
            Action::Offboard => assert!(!has(&new, ""), "{context}"),
            _ if is_group => {}
            Action::Remove => assert!(!has(&new, &self.target_id), "{context}"),
            Action::Add { .. } => assert_eq!(
                has(&new, &self.target_id),
                is_before_end && has(&new, ""),
                "{context}"
            ),
        }
        Some(())
    }
}

#[test]
fn a_command_has_exactly_the_requested_effect_and_a_second_run_has_none() {
    for_all_relevant(150, generated(command), |command| {
        let file = &command.case.file;
        let text = if command.is_json {
            file.to_string()
        } else {
            format!("# kept\n{}", serde_yaml::to_string(file).unwrap())
        };
        let [_, edited] = [false, true].map(|has_org| {
            let edited = command.edit(&sources(&text), has_org)?;
            match command.edit(&edited, has_org) {
                Some(again) => assert_eq!(again.files[0].text, edited.files[0].text),
                // Once the last line with a name is gone, that name cannot be told from a typo without the org.
                None => {
                    let (Target::Group(target) | Target::RoleOrTeam(_, target)) = &command.target;
                    let is_gone = |name: &str| {
                        edited.files[0].text.matches(name).count() < text.matches(name).count()
                    };
                    assert!(
                        command.action == Action::Remove
                            && (is_gone(command.account["email"].as_str().unwrap())
                                || is_gone(target))
                    );
                }
            }
            Some(edited.files[0].text.clone())
        });
        let edited = edited?;
        assert_eq!(edited.starts_with("# kept\n"), !command.is_json);
        let edited = serde_yaml::from_str(&edited).unwrap();
        [DATES[0], LAST_DAY, DATES[1]]
            .iter()
            .try_for_each(|date| command.assert_effect(&edited, date))
    });
}
