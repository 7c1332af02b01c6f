//! Groups, sets, `extends`, patterns, anchors, several files and end dates.

use jiff::{SignedDuration, Timestamp};

use crate::support::{Org, Output, World};

fn org() -> Org {
    Org::new()
        .people("ana bo cy dee")
        .role("Base", "view_a view_b p6", "")
        .role("Team", "view_a view_b p3", "")
}

#[test]
fn the_plan_says_where_each_change_comes_from() {
    let roles = r#"
permission_sets:
  inner: [p1]
  outer: [set:inner]
groups:
  leads: [ana@example.com]
  sre: [group:leads, bo@example.com]
  idle: [dee@example.com]
roles:
  - name: Team
    extends: Middle
    permissions: [set:outer, "*2", p3]
    except: [p3]
    members: [group:sre, {user: cy@example.com, until: 2999-01-31, reason: on-call cover}]
  - {name: Middle, extends: Base, permissions: [p5]}
"#;
    let world = World::with(&org(), roles);
    snapshot!("language_origins", world.run("plan --sandbox"));
    world.converge();
    assert_eq!(
        world.org().describe("Team"),
        "p1 p2 p5 p6 view_a view_b | ana bo cy"
    );
}

#[test]
fn anchors_aliases_and_merge_keys() {
    let roles = "roles:
  - &team {name: Team, permissions: &basics [p1], members: [ana@example.com]}
  - {<<: *team, name: Base, permissions: [*basics, p2]}";
    let world = World::with(&org(), roles);
    world.converge();
    assert_eq!(world.org().describe("Base"), "p1 p2 view_a view_b | ana");
}

#[test]
fn files_folders_documents_and_standard_input_merge() {
    let world = World::with(&org(), "");
    world.write(
        "conf/a.yaml",
        "version: 1\nroles: [{name: A}]\n---\n# nothing\n---\nroles: [{name: B, members: [group:g]}]\n",
    );
    world.write("conf/deep/c.YML", "version: 1\nroles: [{name: C}]");
    world.write("conf/.hidden/d.yaml", "roles: [{name: Hidden}]");
    world.write("conf/notes.txt", "roles: [{name: Notes}]");
    let output = world.run_with_input(
        "-f conf plan --sandbox --format json -f - -f conf/a.yaml",
        "groups: {g: [ana@example.com]}",
    );
    assert_eq!(
        output.changes(),
        ["create A", "create B", "create C", "add B ana@example.com"]
    );
    std::fs::create_dir(world.path("empty")).unwrap();
    world
        .run("validate -f conf -f empty")
        .exits(1)
        .says("has no .yaml or .yml file");
}

fn day(from_today: i64) -> String {
    (Timestamp::now() + SignedDuration::from_hours(24 * from_today))
        .strftime("%Y-%m-%d")
        .to_string()
}

#[test]
fn memberships_end_and_the_plan_says_what_has_and_what_soon_will() {
    // A run that spans midnight in UTC has judged the dates by another day, and is made again.
    let plan = loop {
        let (today, plan) = (day(0), plan_with_ends_around_today());
        if day(0) == today {
            break plan;
        }
    };
    assert_eq!(
        plan.changes(),
        ["remove Team ana@example.com", "remove Team dee@example.com"]
    );
    assert_eq!(
        plan.codes("notes"),
        ["outlasted_until", "expired", "expires_soon", "expired"]
    );
}

fn plan_with_ends_around_today() -> Output {
    let (yesterday, today, later) = (day(-1), day(0), day(9));
    let roles = format!(
        "groups: {{cover: [cy@example.com, {{user: dee@example.com, until: {later}}}]}}
roles:
  - name: Team
    membership: additive
    members:
      - {{user: ana@example.com, until: {yesterday}}}
      - {{user: bo@example.com, until: {today}}}
      - {{user: group:cover, until: 2020-01-01T00:00:00+02:00}}
      - {{user: cy@example.com, until: {later}}}"
    );
    World::with(&Org::new().role("Team", "", "ana bo cy dee other"), &roles).plan()
}

#[test]
fn only_expired_leaves_all_other_drift() {
    let roles = "prune: true
policy: {max_members: {New: 3}}
roles:
  - name: Team
    permissions: [p2, retired]
    members: [cy@example.com, {user: ana@example.com, until: 2020-01-31, reason: incident}, {user: dee@example.com, until: 2020-01-01}]
  - name: New";
    let world = World::with(
        &Org::new()
            .people("cy dee")
            .role("Team", "p1", "ana bo")
            .role("Stray", "", ""),
        roles,
    );
    snapshot!(
        "language_only_expired",
        world
            .run("apply --sandbox --yes -q --only-expired")
            .exits(0)
    );
    assert_eq!(world.org().describe("Team"), "p1 | bo");
    assert_eq!(world.org().list("roles").len(), 3);
}
