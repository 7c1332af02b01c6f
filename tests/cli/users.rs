//! Joiners, leavers and those who return.

use serde_json::json;

use crate::support::org::numbered;
use crate::support::proxy::{always, first};
use crate::support::{Call, Fault, Org, World};

const PEOPLE: &str = include_str!("../../examples/people.yaml");
const JOINER: &str = "{users: [newcomer@example.com], roles: [{name: Billing, members: [cy@example.com, newcomer@example.com]}]}";

fn invites(call: &Call) -> bool {
    call.is("POST", "/user_invitations")
}

#[test]
fn the_example_shows_a_joiner_and_a_leaver_as_one_block_each_and_settles_in_one_apply() {
    let world = World::new(PEOPLE);
    snapshot!("people_plan", world.run("plan --sandbox"));
    snapshot!(
        "people_markdown",
        world.run("plan --sandbox --format markdown").stdout
    );
    snapshot!(
        "people_diff",
        world.run("plan --sandbox --format diff").stdout
    );
    snapshot!("people_drift", world.run("drift --sandbox").exits(2).stdout);
    snapshot!(
        "people_changes",
        world.plan().changes_with("kind").join("\n")
    );
    world
        .run("apply --sandbox --dry-run")
        .says("POST /api/v2/team/{new-team-id}/memberships");
    world.converge();
    let (org, dee) = (
        world.org(),
        world.org().account_of("dee@example.com").clone(),
    );
    assert_eq!(
        [&dee["status"], &dee["role_ids"]],
        [&json!("disabled"), &json!([])]
    );
    assert_eq!(
        org.0["invitations"],
        json!([org.account_of("noor@example.com")["id"]])
    );
}

#[test]
fn a_lost_reply_makes_no_twin_and_no_second_invitation() {
    let world = World::with(
        &Org::usual(),
        "users: [newcomer@example.com, {user: service:Deploy Bot, email: ana@example.com}]",
    );
    let proxy = world.behind(always(Call::is_write, || Fault::LoseReply));
    world
        .through(&proxy, "apply --yes")
        .exits(1)
        .says("--invite-pending");
    assert_eq!(
        [
            proxy.count("POST", "/users"),
            proxy.count("POST", "/service_accounts"),
            proxy.count("POST", "/user_invitations")
        ],
        [1; 3]
    );
    assert_eq!(world.org().account_of("Deploy Bot")["service"], true);
    world
        .through(&proxy, "apply --yes")
        .exits(0)
        .says("No changes");
}

#[test]
fn an_invitation_waits_for_the_roles_and_can_be_sent_later() {
    let world = World::with(&Org::usual(), JOINER);
    let proxy = world.behind(first(
        1,
        |call| call.is("POST", "/r-2/users"),
        || Fault::error(400, "no"),
    ));
    world
        .through(&proxy, "apply --yes")
        .exits(1)
        .says("--invite-pending");
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(
        proxy.writes().iter().filter(|call| invites(call)).count(),
        0
    );
    assert_eq!(
        world
            .through(&proxy, "apply --yes --invite-pending --format json")
            .exits(0)
            .changes(),
        ["invite newcomer@example.com"]
    );
}

#[test]
fn a_leaver_is_disabled_even_when_every_removal_fails_and_the_next_run_strips_the_rest() {
    let world = World::with(
        &Org::usual()
            .team("unlisted", "bo")
            .team("b", "")
            .team("c", ""),
        "{users: [{user: bo@example.com, disabled: true}], teams: []}",
    );
    let proxy = world.behind(first(
        2,
        |call| call.is_write() && !call.path.starts_with("/api/v2/users"),
        || Fault::error(403, "no"),
    ));
    let statuses = world
        .through(&proxy, "apply --yes --format json")
        .exits(1)
        .changes_with("status");
    assert_eq!(
        statuses,
        [
            "remove Ops bo@example.com failed",
            "remove unlisted bo@example.com failed",
            "disable bo@example.com done"
        ]
    );
    assert_eq!(proxy.count("GET", "/t-b/memberships"), 0);
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(
        [
            &world.org().account_of("bo")["role_ids"],
            &world.org().extra("teams")[0]["members"]
        ],
        [&json!([]); 2]
    );
}

#[test]
fn someone_who_returns_stays_disabled_while_an_old_role_does() {
    let org = Org::new()
        .account("jo", json!({"status": "disabled"}))
        .role("Old", "p1", "jo");
    World::with(&org, "users: [jo@example.com]")
        .writes_nothing(0)
        .says("disabled: false");
    let world = World::with(&org, "users: [{user: jo@example.com, disabled: false}]");
    let proxy = world.behind(first(
        1,
        |call| call.method == "DELETE",
        || Fault::raw(200, "", r#"{"data": []}"#),
    ));
    assert_eq!(
        world
            .through(&proxy, "apply --yes --format json")
            .changes_with("status"),
        [
            "remove Old jo@example.com failed",
            "enable jo@example.com skipped"
        ]
    );
    world.through(&proxy, "apply --yes").exits(0);
    assert_eq!(
        [
            &world.org().account_of("jo")["status"],
            &world.org().account_of("jo")["role_ids"]
        ],
        [&json!("active"), &json!([])]
    );
}

#[test]
fn prune_spares_services_the_caller_the_ignored_and_anyone_in_a_list() {
    let org = Org::usual()
        .service("bot", "Bot", "bot@example.com")
        .people("stray");
    let files = "ignore: {members: [boss@example.com]}\nusers: [cy@example.com]\nroles: [{name: Ops, members: [ana@example.com, bo@example.com]}]";
    assert_eq!(
        World::with(&org, &format!("prune: [users]\n{files}"))
            .plan()
            .changes(),
        ["disable stray@example.com"]
    );
    let world = World::with(&org, &format!("watch: [users]\n{files}"));
    assert_eq!(
        world.run("drift --sandbox --format json").exits(2).json()["unlisted"]["users"],
        json!(["stray@example.com"])
    );
    world.run("pull --sandbox").exits(0);
    world.run("drift --sandbox").exits(0);
}

#[test]
fn the_guards_cover_accounts() {
    let blocks = |org: &Org, files: &str| World::with(org, files).plan().exits(3).codes("blocks");
    let usual = Org::usual();
    assert_eq!(
        blocks(&usual, "users: [newcomer@elsewhere.example]"),
        ["new_domain"]
    );
    assert_eq!(
        blocks(&usual, "users: [{user: root@example.com, disabled: true}]"),
        ["lockout"]
    );
    assert_eq!(
        blocks(
            &usual,
            "{prune: [users], users: [ana@example.com, boo@example.com, cy@example.com, boss@example.com]}"
        ),
        ["likely_typo"]
    );
    assert_eq!(
        blocks(&usual, &JOINER.replacen("newcomer", "newcmoer", 1)),
        ["likely_typo"]
    );
    assert_eq!(
        blocks(
            &Org::new().people(&numbered("x", 0..3)),
            "{prune: [users], limits: {max_disabled: 2}, users: [boss@example.com]}"
        ),
        ["large_removal"]
    );
}

#[test]
fn expiry_disables_and_role_leaves_users_and_teams_alone() {
    let files = "users: [{user: bo@example.com, until: 2020-01-01}, newcomer@example.com]
teams: [{handle: sre, name: Other, members: [{user: ana@example.com, until: 2020-01-01}]}]
roles: [{name: Billing, members: []}]";
    let world = World::with(&Org::usual().team("sre", "ana cy"), files);
    assert_eq!(
        world
            .run("plan --sandbox --format json --role Billing")
            .changes(),
        ["remove Billing cy@example.com"]
    );
    assert_eq!(
        world
            .run("apply --sandbox --yes --only-expired --format json")
            .exits(0)
            .changes(),
        [
            "remove Ops bo@example.com",
            "remove sre ana@example.com",
            "disable bo@example.com"
        ]
    );
}

#[test]
fn a_403_names_the_permission_of_its_kind() {
    for (files, ending, permission) in [
        (JOINER, "v2/users", "user_access_invite"),
        (
            "users: [{user: service:Bot, email: ana@example.com}]",
            "/service_accounts",
            "service_account_write",
        ),
        ("teams: [{handle: sre}]", "/team", "teams_manage"),
    ] {
        let world = World::with(&Org::usual(), files);
        let proxy = world.behind(always(
            move |call| call.is("POST", ending),
            || Fault::error(403, "Forbidden"),
        ));
        world
            .through(&proxy, "apply --yes")
            .exits(1)
            .says(permission);
    }
}

#[test]
fn bad_entries_are_all_reported() {
    let files = "users:
  - {user: ana@example.com, disabled: true, until: 2027-01-01}
  - {user: bo@example.com, email: other@example.com}
  - {user: cy@example.com, disabeld: true}
  - service:No Email
teams:
  - sre
  - {handle: Site Reliability}
  - {handle: a, delete: true, members: []}
  - {handle: b, manage_membership: everyone}
  - {handle: b, admins: }
roles: [{name: Ops, log_restriction: true, saml: [sre]}]
";
    snapshot!(
        "error_users_and_teams",
        World::with(&Org::usual(), files).writes_nothing(1)
    );
}

#[test]
fn a_leaver_joins_nothing_under_role_either() {
    let files = "{users: [{user: cy@example.com, disabled: true}], roles: [{name: Ops, membership: additive, members: [cy@example.com]}]}";
    let plan = World::with(&Org::usual(), files).run("plan --sandbox --role Ops --format json");
    assert_eq!(
        (plan.changes(), plan.codes("notes")),
        (vec![], vec!["overruled".to_owned()])
    );
}

#[test]
fn a_mistyped_leaver_and_a_dropped_end_date_are_said() {
    let world = World::with(
        &Org::new(),
        "users: [root@example.com, boss@example.com, {user: bos@example.com, disabled: true}]",
    );
    world
        .run("drift --sandbox")
        .exits(2)
        .says("boss@example.com is nearly that");
    world.write(
        "base.yaml",
        "users: [{user: boss@example.com, until: 2099-01-01}]",
    );
    world
        .run("plan --sandbox --base base.yaml")
        .says("the account stays for good (was: until 2099-01-01)");
}

#[test]
fn an_address_under_users_never_means_a_service_account() {
    let org = Org::usual().service("bot", "Bot", "carla@example.com");
    let roles = "roles: [{name: Ops, membership: additive, members: [carla@example.com]}]";
    let joining = World::with(&org, &format!("users: [carla@example.com]\n{roles}"));
    assert_eq!(
        joining.plan().changes(),
        [
            "create carla@example.com",
            "add Ops carla@example.com",
            "invite carla@example.com"
        ]
    );
    joining.converge();
    assert!(!joining.org().describe("Ops").contains("bot"));

    let leaving = World::with(&org, "users: [{user: carla@example.com, disabled: true}]");
    assert_eq!(
        leaving
            .plan()
            .exits(0)
            .says("write `service:NAME`")
            .changes(),
        [""; 0]
    );

    let borrowing = format!("users: [{{user: 'service:Bot', email: carla@example.com}}]\n{roles}");
    World::with(&Org::usual(), &borrowing)
        .writes_nothing(3)
        .says("would come to mean service:Bot");
}

#[test]
fn strict_invites_nobody_whose_address_is_nearly_a_colleagues() {
    let world = World::with(&Org::usual().people("carla"), "users: [calra@example.com]");
    world
        .run("apply --sandbox --yes --strict")
        .exits(1)
        .says("carla@example.com, whom no file names");
    world
        .run("plan --sandbox --strict --allow near_address")
        .exits(0);
}

#[test]
fn pruning_users_needs_a_list_of_people() {
    World::with(&Org::usual(), "{prune: [users], roles: [{name: Ops}]}")
        .writes_nothing(1)
        .says("no file lists anyone");
}

#[test]
fn an_export_names_service_accounts_that_share_a_name_so_that_nobody_is_created() {
    let org = Org::usual()
        .service("one", "Bot", "one@example.com")
        .service("two", "Bot", "two@example.com");
    let world = World::with(&org, "");
    world
        .run("export --sandbox --with all --out roles.yaml --overwrite")
        .exits(0);
    world.run("drift --sandbox --strict").exits(0);
}
