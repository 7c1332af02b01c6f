//! Green means right: a verdict claims only what was checked, and names what it leaves.

use serde_json::json;

use crate::support::org::MANAGE;
use crate::support::{Org, World};

const LISTED: &str = "roles: [{name: Ops, members: [ana@example.com, bo@example.com]}]";

#[test]
fn unlisted_roles_in_use_are_named_sensitive_first_and_watch_makes_them_drift() {
    let world = World::with(
        &Org::usual()
            .role("Temp Admin", MANAGE, "bo")
            .role("Empty", "", ""),
        LISTED,
    );
    snapshot!(
        "drift_unlisted",
        world.run("drift --sandbox --strict").exits(0)
    );
    assert_eq!(
        world.plan().json()["unlisted"],
        json!({"roles": ["Temp Admin", "Billing", "Empty"]})
    );
    for format in ["markdown", "diff"] {
        world
            .run(&format!("plan --sandbox --format {format}"))
            .says("Temp")
            .never_says("matches the files");
    }
    world.write(
        "roles.yaml",
        format!("watch: [roles]\nignore: {{roles: Billing}}\n{LISTED}"),
    );
    world
        .run("drift --sandbox")
        .exits(2)
        .says("Drift: 2 unlisted roles.");
    world.writes_nothing(0);
    world
        .run("pull --sandbox")
        .exits(0)
        .says("Accepted 2 differences");
    world
        .run("drift --sandbox")
        .exits(0)
        .says("Datadog matches the files");
}

#[test]
fn a_leaver_is_told_what_they_still_hold() {
    let world = World::with(
        &Org::usual().role("Side", "p4", "bo"),
        "roles: [{name: Ops, members: [ana@example.com]}]",
    );
    world
        .run("plan --sandbox")
        .says("bo@example.com is in no list of members, but still has \"Side\"");
}

#[test]
fn someone_without_an_account_is_waiting_and_judged_by_the_policy() {
    let roles =
        "roles: [{name: Datadog Admin Role, membership: additive, members: [x@outside.example]}]";
    let world = World::with(&Org::new(), roles);
    assert_eq!(
        world.plan().exits(0).json()["waiting"],
        json!([{"member": "x@outside.example", "role": "Datadog Admin Role"}])
    );
    world
        .run("plan --sandbox")
        .says("should be in \"Datadog Admin Role\"")
        .never_says("matches the files");
    for rule in [
        "email_domains: example.com",
        "max_members: {Datadog Admin Role: 2}",
    ] {
        world.write("roles.yaml", format!("policy: {{{rule}}}\n{roles}"));
        assert_eq!(world.plan().exits(3).codes("blocks"), ["policy"]);
    }
}

#[test]
fn deleting_a_timed_line_from_an_additive_role_is_told_first() {
    let world = World::with(
        &Org::usual(),
        "roles: [{name: Ops, membership: additive, members: []}]",
    );
    world.write("base.yaml", "roles: [{name: Ops, membership: additive, members: [{user: bo@example.com, until: 2099-01-01}]}]");
    assert_eq!(
        world
            .run("plan --sandbox --base base.yaml --format json")
            .codes("warnings"),
        ["unmanaged"]
    );
    snapshot!(
        "base_until_deleted",
        world
            .run("plan --sandbox --base base.yaml --format markdown")
            .stdout
    );
}

#[test]
fn a_breach_that_is_already_there_is_in_the_verdict_and_watch_makes_it_drift() {
    let policy = format!("policy: {{reserved_permissions: {{p3: Datadog Admin Role}}}}\n{LISTED}");
    let world = World::with(&Org::usual(), &policy);
    world
        .run("drift --sandbox")
        .exits(0)
        .says("but the policy is breached")
        .never_says("No drift");
    world.write("roles.yaml", format!("watch: policy\n{policy}"));
    world
        .run("drift --sandbox")
        .exits(2)
        .says("Drift: the policy is breached");
}

#[test]
fn only_expired_says_what_it_checked_and_fails_on_what_it_could_not() {
    let run =
        |roles: &str| World::with(&Org::usual(), roles).run("apply --sandbox --yes --only-expired");
    run("roles: [{name: Ops, members: []}]")
        .exits(0)
        .says("nothing else was checked")
        .never_says("matches the files");
    run("roles: [{name: Ops, members: [{user: boo@example.com, until: 2020-01-01}]}]")
        .exits(1)
        .says("bo@example.com is nearly that");
    run("roles: [{name: Renamed, members: [{user: bo@example.com, until: 2020-01-01}]}]")
        .exits(1)
        .says("Datadog has no such role");
    run("roles: [{name: Ops, members: [{user: never-joined@example.com, until: 2020-01-01}]}]")
        .exits(0);
}

#[test]
fn what_is_overwritten_left_over_or_without_effect_is_said() {
    let world = World::with(&Org::usual(), "roles: [{name: SRE, renamed_from: Ops}]");
    world
        .run("export --sandbox --split d -f x")
        .exits(0)
        .says("-f has no effect");
    world.converge();
    world
        .run("export --sandbox --split d --overwrite")
        .exits(0)
        .says("ops.yaml is left over");
    world
        .run("snapshot --sandbox --out org.json --role x")
        .exits(0)
        .says("--role has no effect")
        .says("was replaced");
}

#[test]
fn pull_warns_when_it_writes_a_breach() {
    let world = World::with(
        &Org::usual(),
        "{policy: {max_members: {Ops: 1}}, roles: [{name: Ops, members: [ana@example.com]}]}",
    );
    world
        .run("pull --sandbox")
        .exits(0)
        .says("warning[policy]: max_members");
}

#[test]
fn pull_keeps_a_comment_whose_entry_goes_and_says_where_it_is() {
    let roles = "roles:
  - name: Ops
    permissions: [p1, p2]
    except: # audited
      # too risky
      - p2
    members:
      # break-glass, approved
      - cy@example.com # his own line
      - ana@example.com
      - bo@example.com
";
    let world = World::with(&Org::usual(), roles);
    snapshot!(
        "pull_comments",
        format!(
            "{}{}",
            world.run("pull --sandbox").exits(0),
            world.read("roles.yaml")
        )
    );
}

#[test]
fn one_edit_that_cannot_be_made_stops_no_other() {
    let org = Org::usual().role("Copy", "view_a view_b p1 p2 p4", "");
    let roles = "roles:
  - &base
    name: Ops
    permissions: [\"p4*\", p1, p2]
  - {<<: *base, name: Copy}
  - {name: Billing, members: []}
";
    let world = World::with(&org, roles);
    world
        .run("pull --sandbox")
        .exits(1)
        .says("anchor")
        .never_says("--role");
    assert_eq!(
        world.read("roles.yaml"),
        roles.replace("members: []", "members: [cy@example.com]")
    );
}

#[test]
fn an_unlisted_user_whose_roles_are_drift_is_not_called_idle() {
    let files = "{watch: [users], users: [ana@example.com], roles: [{name: Billing, members: []}]}";
    World::new(files)
        .run("drift --sandbox")
        .exits(2)
        .says("fay@example.com  has only roles that the files take away");
}
