//! Teams, their members and their admins.

use serde_json::json;

use crate::support::org::numbered;
use crate::support::proxy::{Reply, always};
use crate::support::{Call, Fault, Org, World};

fn org() -> Org {
    Org::usual().team("ops", "ana* bo").team("old", "cy")
}

#[test]
fn every_kind_of_change_is_shown_and_made() {
    let files = "teams:
  - {handle: sre, renamed_from: ops, name: SRE, manage_membership: admins, members: [ana@example.com], admins: [bo@example.com, cy@example.com]}
  - {handle: ops, description: A new start}
  - {handle: old, delete: true}";
    let world = World::with(&org(), files);
    snapshot!("teams_plan", world.run("plan --sandbox"));
    world.converge();
    let org = world.org();
    let sre = &org.extra("teams")[0];
    assert_eq!(
        [&sre["id"], &sre["handle"], &sre["manage_membership"]],
        ["t-ops", "sre", "admins"]
    );
    assert_eq!(
        Vec::from_iter(
            sre["members"]
                .as_array()
                .unwrap()
                .iter()
                .map(|member| member["admin"] == true)
        ),
        [false, true, true]
    );
}

#[test]
fn teams_are_read_only_when_asked_for_and_members_only_of_listed_ones() {
    let world = World::with(&org(), "roles: []");
    let proxy = world.behind(|_| Fault::None);
    world.through(&proxy, "plan").exits(0);
    assert_eq!(proxy.count("GET", "/team"), 0);
    world.write(
        "roles.yaml",
        "teams: [{handle: ops, members: [ana@example.com, bo@example.com]}]",
    );
    world.through(&proxy, "plan --detailed-exitcode").exits(0);
    assert_eq!(
        [
            proxy.count("GET", "/memberships"),
            proxy.count("GET", "/permission-settings")
        ],
        [1, 0]
    );
}

#[test]
fn a_list_is_whole_or_the_run_stops_and_a_closed_one_names_its_permission() {
    let world = World::with(&Org::new().team("big", &numbered("x", 0..25)), "");
    world
        .run("export --sandbox --with teams --out roles.yaml --overwrite")
        .exits(0);
    let proxy = world.behind(|call| Fault::page_size(call, 4));
    world.through(&proxy, "drift --strict").exits(0);
    drop(proxy);
    let proxy = world.behind(always(
        |call| call.is("GET", "/memberships"),
        || Fault::edit(|page| page["meta"]["pagination"]["total"] = json!(26)),
    ));
    world
        .through(&proxy, "plan")
        .exits(1)
        .says("gave only 25 of 26");
    drop(proxy);
    let proxy = world.behind(always(
        |call| call.path.contains("/team"),
        || Fault::error(403, "Forbidden"),
    ));
    world.through(&proxy, "plan").exits(1).says("teams_read");
    world
        .through(&proxy, "snapshot --out partial.json")
        .exits(0)
        .says("has no teams");
    world
        .run("plan --snapshot partial.json")
        .exits(1)
        .says("this snapshot has no teams");
}

#[test]
fn what_is_already_so_counts_as_done_and_a_lost_create_makes_no_twin() {
    let faults: [fn(&Call) -> Fault; 2] = [
        |call| {
            if call.is_write() {
                Fault::LoseReply
            } else {
                Fault::None
            }
        },
        |call| match call.method.as_str() {
            "GET" => Fault::None,
            method => Fault::Replace(Reply {
                status: if method == "DELETE" { 404 } else { 409 },
                headers: String::new(),
                body: "{}".into(),
            }),
        },
    ];
    std::thread::scope(|scope| {
        for fault in faults {
            scope.spawn(move || {
            let world = World::with(&org(), "teams: [{handle: fresh}, {handle: ops, members: [ana@example.com, cy@example.com]}]");
            let proxy = world.behind(fault);
            world.through(&proxy, "apply --yes").exits(0);
            assert_eq!((proxy.count("POST", "/team"), world.org().extra("teams").len()), (1, 3));
        });
        }
    });
}

#[test]
fn what_an_outside_source_owns_is_never_changed_or_pruned() {
    let mut org = org().team("scim-x", "").team("stray", "");
    org.0["state"]["teams"][0]["managed"] = json!(true);
    org.0["state"]["teams"][1]["members"][0]["from_saml"] = json!(true);
    let plan = World::with(&org, "{prune: [teams], ignore: {teams: 'scim-*'}, teams: [{handle: ops, members: []}, {handle: old, members: []}]}").plan();
    assert_eq!(
        [plan.changes(), plan.codes("warnings"), plan.codes("notes")],
        [["delete stray"], ["managed_team"], ["fixed_membership"]]
    );
}

#[test]
fn slips_and_large_removals_are_stopped() {
    World::with(
        &org(),
        "{prune: [teams], teams: [{handle: osp, name: Ops}, {handle: old}]}",
    )
    .writes_nothing(3)
    .says("likely_typo");
    World::with(
        &org(),
        "teams: [{handle: ops, members: [ana@example.com, boo@example.com]}]",
    )
    .writes_nothing(3)
    .says("likely_typo");
    World::with(
        &org(),
        "{prune: [teams], ignore: {teams: 'ops, old'}, teams: []}",
    )
    .writes_nothing(1);
    World::with(&org(), "{prune: [teams], roles: []}")
        .writes_nothing(1)
        .says("teams: []");
    World::with(
        &org(),
        "teams: [{handle: ops, id: t-old}, {handle: old, id: t-ops}]",
    )
    .writes_nothing(1)
    .says("cannot swap");
    World::with(
        &Org::new().team("big", &numbered("x", 0..11)),
        "teams: [{handle: big, members: []}]",
    )
    .writes_nothing(3)
    .says("11 of 11 managed team memberships");
}

#[test]
fn an_export_of_every_kind_plans_to_nothing_whole_split_and_from_a_snapshot() {
    let org = org()
        .permission("logs_read_data", json!({}))
        .role("Logs", "view_a view_b logs_read_data", "bo")
        .mapping("pay: roll", "Billing")
        .query("team:a ", &["Logs"]);
    let world = World::with(&org, "");
    snapshot!(
        "export_all",
        world.run("export --sandbox --with all").stdout
    );
    world
        .run("export --sandbox --with users,teams,saml,logs --split d")
        .exits(0);
    world.run("snapshot --sandbox --out all.json").exits(0);
    for source in ["--sandbox", "--snapshot all.json"] {
        world
            .run(&format!("drift -f d --strict {source}"))
            .exits(0)
            .says("Datadog matches the files");
    }
}

#[test]
fn a_display_name_under_ignore_is_an_error_where_it_fails_to_protect() {
    let org = Org::new()
        .service("bot", "Deploy Bot", "ana@example.com")
        .role("Deploys", "", "bot")
        .team("sre", "")
        .put("/state/teams/0", "name", "Site Reliability");
    for (files, meant) in [
        (
            "{prune: [teams], teams: [], ignore: {teams: [Site Reliability]}}",
            "`sre`",
        ),
        (
            "{roles: [{name: Deploys, members: []}], ignore: {members: [Deploy Bot]}}",
            "`service:Deploy Bot`",
        ),
    ] {
        World::with(&org, files)
            .writes_nothing(1)
            .says(&format!("did you mean {meant}"));
    }
}

#[test]
fn expiry_does_not_pass_over_a_list_that_it_may_not_change() {
    let (org, expired) = (
        Org::usual().team("sre", "bo"),
        "members: [{user: bo@example.com, until: 2020-01-01}]",
    );
    let team = format!("teams: [{{handle: sre, {expired}}}]");
    for (org, files, why) in [
        (
            org.clone(),
            format!("ignore: {{roles: [Ops]}}\nroles: [{{name: Ops, {expired}}}]"),
            "ignore.roles",
        ),
        (
            org.clone(),
            format!("ignore: {{teams: [sre]}}\n{team}"),
            "ignore.teams",
        ),
        (
            org.clone().put("/state/teams/0", "managed", true),
            team.clone(),
            "an outside source",
        ),
        (
            org.put("/state/teams/0/members/0", "from_saml", true),
            team,
            "SAML made",
        ),
    ] {
        World::with(&org, &files)
            .run("apply --sandbox --yes --only-expired")
            .exits(1)
            .says(&format!("but {why}"));
    }
}

#[test]
fn pull_does_not_turn_a_temporary_admin_into_a_lasting_member() {
    let files =
        "teams: [{handle: sre, members: [], admins: [{user: bo@example.com, until: 2099-01-01}]}]";
    let world = World::with(&Org::usual().team("sre", "bo"), files);
    world
        .run("pull --sandbox")
        .exits(1)
        .says("with its `until`");
    assert_eq!(world.read("roles.yaml"), files);
}

#[test]
fn deleting_a_team_that_saml_fills_warns() {
    let org = org().put("/state/teams/1/members/0", "from_saml", true);
    World::with(&org, "teams: [{handle: old, delete: true}]")
        .run("plan --sandbox")
        .exits(0)
        .says("SAML put 1 member there")
        .never_says("stays in team");
}

#[test]
fn a_membership_that_saml_made_is_named_when_a_users_own_teams_lack_it() {
    let org = Org::new().people("ana").team("web", "ana").put(
        "/state/teams/0/members/0",
        "from_saml",
        true,
    );
    World::with(&org, "users: [{user: ana@example.com, teams: []}]")
        .run("plan --sandbox")
        .exits(0)
        .says("ana@example.com stays in team web");
}
