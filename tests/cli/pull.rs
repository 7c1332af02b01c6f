//! `pull`: the smallest edits that make the files match, and what it leaves to a person.

use serde_json::json;

use crate::support::{Org, World};

fn team() -> Org {
    Org::new()
        .people("ana bo cy dee")
        .role("Team", "view_a view_b p1 p3", "ana cy")
}

#[track_caller]
fn pulled(org: &Org, before: &str) -> String {
    let world = World::with(org, before);
    world.run("pull --sandbox").exits(0);
    world.run("plan --sandbox --detailed-exitcode").exits(0);
    world.read("roles.yaml")
}

#[test]
fn comments_order_and_quoting_stay() {
    let before = "# Our roles\nroles:\n  - name: Team   # the team\n    members:\n    # first\n    - 'bo@example.com' # leaving\n    - 'ana@example.com'  # lead\n\n    permissions: [ p2, p1 ]  # few\n# end";
    let after = "# Our roles\nroles:\n  - name: Team   # the team\n    members:\n    # first\n    - 'ana@example.com'  # lead\n    - 'cy@example.com'\n\n    permissions: [ p1, p3 ]  # few\n# end";
    assert_eq!(pulled(&team(), before), after);
}

#[test]
fn every_form_of_list_is_edited_in_its_own_style() {
    for (before, after) in [
        ("[]", "[p1, p3]"),
        ("p1", "[p1, p3]"),
        ("[p2, p4, p5]", "[p1, p3]"),
        ("\n      - p2", "\n      - p1\n      - p3"),
        (
            "\n      - p1\n      - p2\n      - p4",
            "\n      - p1\n      - p3",
        ),
        (
            "[\n      p1, # one\n      p2 # two\n    ]",
            "[\n      p1, # one\n      p3\n    ]",
        ),
        (
            "[\n      \"p1\",\n    ]",
            "[\n      \"p1\",\n      \"p3\",\n    ]",
        ),
    ] {
        let file = |list: &str| {
            format!("roles:\n  - name: Team\n    permissions: {list}\n").replace(" \n", "\n")
        };
        assert_eq!(pulled(&team(), &file(before)), file(after));
    }
    let empty = Org::new().people("ana").role("Team", "", "");
    assert_eq!(
        pulled(
            &empty,
            "roles:\n- name: Team\n  members: # all\n  - ana@example.com\n"
        ),
        "roles:\n- name: Team\n  members: [] # all\n"
    );
}

#[test]
fn json_stays_json() {
    let before = json!({"prune": true, "roles": [{"name": "Team", "permissions": ["p*", "p2"], "members": ["ana@example.com", "bo@example.com"]}, {"name": "Gone"}]});
    let expected = json!({"prune": true, "roles": [
        {"name": "Team", "permissions": ["p*"], "except": ["p2", "p4", "p5", "p6"], "members": ["ana@example.com", "cy@example.com"]},
        {"name": "Extra", "permissions": [], "members": []},
    ]});
    for text in [
        before.to_string(),
        serde_json::to_string_pretty(&before).unwrap(),
    ] {
        let after = pulled(&team().role("Extra", "view_a view_b", ""), &text);
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(&after).expect(&after),
            expected
        );
    }
}

#[test]
fn roles_come_go_and_take_their_live_names() {
    let before = "\
prune: true
permission_sets:
  shared: [p1, p2]
groups:
  own: [ana@example.com, bo@example.com]
roles:
  - name: Squad
    renamed_from: Team
    permissions:
      - set:shared
    members: [group:own]
  - name: Gone
    permissions: [set:shared, p6]
  - name: Child
    extends: Parent
    except: [p4]
  - name: Parent
    permissions: []
    receives_permissions_from: []
  - delete: true
    name: Kept
";
    let org = team()
        .role("Child", "view_a view_b p4 p5", "")
        .role("Kept", "", "")
        .role("Made in UI", "view_a view_b p2", "dee");
    let world = World::with(
        &org.role_with(
            "Parent",
            "view_a view_b p4 p5",
            "",
            json!({"receives_from": ["Datadog Admin Role"]}),
        ),
        before,
    );
    snapshot!(
        "pull_dry_run",
        world.run("pull --sandbox --dry-run").exits(0)
    );
    assert_eq!(world.read("roles.yaml"), before);
    world.run("pull --sandbox").exits(0);
    world.run("plan --sandbox --detailed-exitcode").exits(0);
}

#[test]
fn what_is_shared_or_expired_is_left_to_a_person() {
    let before = "\
groups:
  sre: [ana@example.com, bo@example.com]
roles:
  - name: Team
    permissions: &basics [p1, p2]
    members: [group:sre, {user: cy@example.com, until: 2020-01-01}]
  - name: Other
    permissions: *basics
    members: [group:sre]
";
    let world = World::with(
        &team().role("Other", "view_a view_b p1 p2", "ana bo"),
        before,
    );
    snapshot!("pull_undecided", world.run("pull --sandbox").exits(1));
    assert_eq!(
        world.read("roles.yaml"),
        before
            .replace("p2]\n", "p2]\n    except: [p2]\n")
            .replace("01}]\n", "01}]\n    except_members: [bo@example.com]\n")
    );
}

#[test]
fn role_narrows_it_and_never_causes_drift_elsewhere() {
    let before = "roles: [{name: Team, permissions: [p1], members: []}, {name: Child, extends: Team, members: []}]";
    let world = World::with(&team().role("Child", "view_a view_b p1", "bo"), before);
    world
        .run("pull --sandbox --role Team")
        .exits(1)
        .says("grant p3 to \"Child\"");
    world.run("pull --sandbox --role Child").exits(0);
    assert_eq!(
        world.read("roles.yaml"),
        before.replace("members: []}]", "members: [bo@example.com]}]")
    );
}

#[cfg(unix)]
#[test]
fn encoding_line_ends_mode_and_links_stay() {
    use std::os::unix::fs::PermissionsExt;
    let encoded = |members: &str| {
        crate::files::utf16(
            &format!("\u{feff}# é\r\nroles:\r\n  - name: Team\r\n    members:\r\n{members}"),
            u16::to_le_bytes,
        )
    };
    let world = World::with(&team(), "");
    world.write("real.yaml", encoded("      - ana@example.com\r\n"));
    std::fs::set_permissions(world.path("real.yaml"), PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink("real.yaml", world.path("link.yaml")).unwrap();
    world.run("pull --sandbox -f link.yaml").exits(0);
    assert_eq!(
        std::fs::read(world.path("real.yaml")).unwrap(),
        encoded("      - ana@example.com\r\n      - cy@example.com\r\n")
    );
    assert_eq!(
        world
            .path("real.yaml")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o640
    );
    assert!(world.path("link.yaml").is_symlink());
}

#[test]
fn standard_input_can_only_be_shown() {
    let (world, roles) = (
        World::with(&team(), ""),
        "roles: [{name: Team, members: []}]",
    );
    world
        .run_with_input("pull --sandbox -f -", roles)
        .exits(1)
        .says("not a file that can be edited");
    world
        .run_with_input("pull --sandbox -f - --dry-run", roles)
        .exits(0)
        .says("members: [ana@example.com, cy@example.com]");
}

#[test]
fn a_rename_under_prune_never_turns_timed_members_into_permanent_ones() {
    for permissions in ["p1, p3", "p6"] {
        let members = "[ana@example.com, {user: cy@example.com, until: 2020-01-01}]";
        let before = format!(
            "{{prune: true, roles: [{{name: Squad, permissions: [{permissions}], members: {members}}}]}}"
        );
        let world = World::with(&team(), &before);
        world
            .run("pull --sandbox")
            .exits(1)
            .says("may have been renamed to \"Team\"");
        assert_eq!(world.read("roles.yaml"), before);
    }
}

#[test]
fn in_a_split_folder_a_new_role_gets_its_own_file() {
    let world = World::with(&team(), "prune: true");
    world.run("export --sandbox --split out").exits(0);
    world.write(
        "org.json",
        team().role("TEAM!", "view_a view_b", "bo").0.to_string(),
    );
    snapshot!(
        "pull_new_file",
        world
            .run("pull --snapshot org.json -f out -f roles.yaml")
            .exits(0)
    );
    assert!(world.read("out/team_2.yaml").contains("bo@example.com"));
    world
        .run("plan --snapshot org.json -f out -f roles.yaml --detailed-exitcode")
        .exits(0);
}
