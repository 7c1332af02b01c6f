//! Whatever protects a role protects a team. Each test runs for both.

use serde_json::json;

use crate::support::{Org, World};

#[derive(Clone, Copy, Debug)]
struct Kind {
    noun: &'static str,
    key: &'static str,
    id: &'static str,
}

const KINDS: [Kind; 2] = [
    Kind {
        noun: "role",
        key: "name",
        id: "r-1",
    },
    Kind {
        noun: "team",
        key: "handle",
        id: "t-payments",
    },
];
const BOTH: &str = "members: [ana@example.com, bo@example.com]";

/// A role and a team, each named payments, with ana and bo in it.
fn org() -> Org {
    Org::new()
        .role("payments", "view_a view_b", "ana bo")
        .team("payments", "ana bo")
        .people("cy")
}

impl Kind {
    /// In the files, THINGS is the kind's section and NAME its key.
    fn files(self, text: &str) -> String {
        text.replace("THINGS", &format!("{}s", self.noun))
            .replace("NAME", self.key)
            .replace("ID", self.id)
            .replace("BOTH", BOTH)
    }

    fn world(self, text: &str) -> World {
        World::with(&org(), &self.files(text))
    }
}

#[test]
fn a_rename_keeps_the_id_by_earlier_name_or_by_id() {
    for kind in KINDS {
        for pin in ["renamed_from: payments", "id: ID"] {
            let world = kind.world(&format!("THINGS: [{{NAME: billing, {pin}}}]"));
            assert_eq!(world.plan().changes(), ["update billing"], "{kind:?}");
            world.converge();
        }
    }
}

#[test]
fn a_new_name_for_the_same_members_is_a_possible_rename() {
    for kind in KINDS {
        let plan = kind
            .world("{prune: THINGS, THINGS: [{NAME: platform, BOTH}]}")
            .plan();
        assert!(
            plan.codes("warnings")
                .contains(&"possible_rename".to_owned()),
            "{plan}"
        );
    }
}

#[test]
fn a_misspelt_name_prunes_nothing() {
    for kind in KINDS {
        kind.world("{prune: THINGS, THINGS: [{NAME: paymnts}]}")
            .writes_nothing(3)
            .says("likely_typo");
    }
}

#[test]
fn ignore_protects_from_pruning_and_a_misspelt_one_is_an_error() {
    for kind in KINDS {
        kind.world("{prune: THINGS, ignore: {THINGS: 'pay*'}, THINGS: []}")
            .writes_nothing(0);
        kind.world("{ignore: {THINGS: paymnts}, THINGS: [{NAME: payments, membership: additive, members: [cy@example.com]}]}").writes_nothing(1).says("did you mean `payments`");
    }
}

#[test]
fn what_a_dataset_names_is_not_deleted() {
    for kind in KINDS {
        let org = org().put(
            "",
            "datasets",
            json!([{"name": "Payroll", "role_ids": ["r-1"], "team_ids": ["t-payments"]}]),
        );
        World::with(
            &org,
            &kind.files("THINGS: [{NAME: payments, delete: true}]"),
        )
        .writes_nothing(3)
        .says(&format!("{}_in_use", kind.noun));
    }
}

#[test]
fn a_delete_that_is_done_is_a_note() {
    for kind in KINDS {
        let world = kind.world("THINGS: [{NAME: payments, delete: true}]");
        world.converge();
        assert_eq!(world.plan().codes("notes"), ["already_deleted"]);
    }
}

#[test]
fn an_expiry_is_made_or_is_unmet_also_after_a_rename_in_datadog() {
    for kind in KINDS {
        let files =
            "THINGS: [{NAME: payments, members: [{user: bo@example.com, until: 2020-01-01}]}]";
        let expire = |files: &str| {
            kind.world(files)
                .run("apply --sandbox --yes --only-expired --format json")
        };
        assert_eq!(
            expire(files).exits(0).changes(),
            ["remove payments bo@example.com"]
        );
        assert_eq!(
            expire(&files.replace("payments", "former"))
                .exits(1)
                .unmet(),
            ["out bo@example.com former"]
        );
    }
}

#[test]
fn pruning_waits_for_what_is_held_from_being_made_again() {
    for kind in KINDS {
        let applied = kind
            .world("{prune: THINGS, THINGS: [{NAME: former}]}")
            .run("apply --sandbox --yes --base roles.yaml --format json");
        assert_eq!(
            applied.exits(1).held(),
            ["create former", "delete payments"]
        );
    }
}

#[test]
fn pull_lists_drops_and_renames() {
    for kind in KINDS {
        for files in [
            "prune: THINGS\nTHINGS:\n  - NAME: gone\n",
            "THINGS:\n  - {NAME: former, id: ID}\n",
        ] {
            let world = kind.world(files);
            world.run("pull --sandbox").exits(0);
            world.run("drift --sandbox").exits(0);
            assert!(world.read("roles.yaml").contains("payments"));
        }
    }
}
