//! What bad files and bad flags get: every error at once, with its place and a next step.

use serde_json::json;

use crate::support::{EXAMPLE, Fault, Org, World};

#[test]
fn mistakes_of_shape_and_of_names_come_in_one_run_and_nothing_is_written() {
    let roles = "\
roles:
  - name: Ops
    permissions: [monitor_write, \"nothing_*\"]
    users: [ana@example.com]
  - name: Billing
    members:
      # - fay@example.com
  - name: developers
  - name: Datadog Admin Role
    permissions: [billing_read]
";
    let world = World::new(roles);
    let proxy = world.behind(|_| Fault::None);
    snapshot!("error_all_at_once", world.through(&proxy, "apply --yes"));
    assert_eq!(proxy.writes().len(), 0);
}

#[test]
fn validate_finds_what_needs_no_org() {
    let cases = [
        (
            "keys",
            "Roles: []\nprune: yes\nlimits: {max_removed_percent: 120}\nprune: true\nignroe: {}\n",
        ),
        ("no_roles_key", "org: Acme\n"),
        (
            "bare",
            "roles:\n  - name: A\n    permissions:\n    members:\n      -\n  - name: null\n",
        ),
        ("newer_version", "version: 2\nwidgets: []\n"),
        ("roles_as_map", "roles:\n  SRE:\n    members: []\n"),
        (
            "role_shapes",
            "roles:\n  - SRE\n  - members: []\n  - name: [prod]\n  - {name: A, delete: true, members: []}\n  - {name: B, except: p1, membership: additive}\n  - {name: C, receives_permissions_from: SRE}\n",
        ),
        (
            "members",
            "roles:\n  - name: A\n    members:\n      - ana@example.com, bo@example.com\n      - group: sre\n      - \"*@example.com\"\n      - ana@example.com;\n      - {until: 2027-01-01}\n",
        ),
        (
            "dates",
            "roles:\n  - name: A\n    members:\n      - {user: a@example.com, until: 01/02/2027}\n      - {user: a@example.com, until: 2027-02-30}\n      - {user: a@example.com, until: 2027-01-31T10:00}\n",
        ),
        (
            "unquoted_pattern",
            "roles:\n  - name: A\n    permissions: [*_read]\n    except: !secret x\n",
        ),
        ("tabs", "roles:\n\t- name: A\n"),
        (
            "non_breaking_space",
            "roles:\n  - name: A\n    members:\u{a0}[]\n    permissions: []\n",
        ),
        ("syntax", "roles:\n  - name: [prod] SRE\n"),
        (
            "conflict",
            "roles:\n<<<<<<< HEAD\n  - name: A\n=======\n  - name: B\n>>>>>>> main\n",
        ),
        (
            "twice",
            "org: Acme\ngroups: {a: []}\nroles: [{name: A, members: [group:a]}]\n---\norg: Acme\ngroups: {a: []}\nroles: [{name: A}]\n",
        ),
        (
            "cycles",
            "groups:\n  a: [group:b]\n  b: [group:a]\npermission_sets:\n  s: [set:s]\nroles:\n  - {name: A, extends: B, members: [group:a], permissions: [set:s]}\n  - {name: B, extends: A}\n",
        ),
        (
            "references",
            "groups:\n  oncall: []\nroles:\n  - {name: A, members: [group:on-call], permissions: [set:logs]}\n",
        ),
        (
            "policy",
            "roles: []\npolicy:\n  exclusive_roles: [A, B]\n  email_domains: []\n  max_members: {A: few}\n",
        ),
    ];
    for (name, text) in cases {
        snapshot!(
            format!("error_{name}"),
            World::new(text).run("validate").exits(1)
        );
    }
}

#[test]
fn doubt_about_which_role_is_meant_is_an_error() {
    let org = Org::new()
        .role("Twin", "", "")
        .role("Twin", "", "")
        .role("Old", "", "")
        .role("New", "", "")
        .role("Taken", "", "")
        .role("Spare", "", "");
    let roles = "\
roles:
  - name: Twin
  - {name: New, renamed_from: Old}
  - {name: Lost, id: r-99}
  - {name: Taken, id: r-6}
  - {name: Vendor, permissions: []}
  - {name: Child, extends: Nwe}
  - {name: Datadog Standard Role}
";
    let world = World::with(
        &org.role_with("Vendor", "", "", json!({"managed": true})),
        roles,
    );
    snapshot!("error_matching", world.run("plan --sandbox").exits(1));
}

#[test]
fn a_parent_that_would_be_gone_next_run_is_an_error_now() {
    let world = World::with(&Org::new().role("Base", "p1", ""), "");
    for (roles, why) in [
        (
            "{prune: true, roles: [{name: A, extends: Base}]}",
            "is to be pruned",
        ),
        (
            "roles: [{name: A, extends: Base}, {name: Base, delete: true}]",
            "is to be deleted",
        ),
        (
            "roles: [{name: A, extends: Base}, {name: B, renamed_from: Base}]",
            "is being renamed",
        ),
    ] {
        world.write("roles.yaml", roles);
        world.run("plan --sandbox").exits(1).says(why);
    }
}

#[test]
fn validate_checks_names_only_with_an_org_at_hand() {
    let world = World::with(&Org::new(), "roles: [{name: A, permissions: [p11]}]");
    world.run("validate").exits(0).says("were not checked");
    world
        .run("validate --snapshot org.json")
        .exits(1)
        .says("did you mean `p1`?");
}

#[test]
fn missing_credentials_never_fall_back_to_the_sandbox() {
    let world = World::new("roles: [{nmae: A}]");
    snapshot!(
        "error_credentials",
        world.run("plan --api-url http://localhost:1").exits(1)
    );
    world
        .run_with(
            "plan --api-url http://localhost:1",
            &[("DD_API_KEY", "only-this-one")],
        )
        .exits(1)
        .says("DD_APP_KEY is not");
}

#[test]
fn wrong_flags_exit_1_and_never_2() {
    let world = World::new(EXAMPLE);
    for (arguments, why) in [
        ("drift --sandbox --nope", "unexpected argument"),
        ("plan --sandbox --format csv", "no --format csv"),
        ("plan --sandbox --concurrency 0", "--concurrency"),
        ("plan --sandbox --snapshot org.json", "name different orgs"),
        ("plan --sandbox --role Nobody", "matches no role"),
        ("export --sandbox --role Opz", "did you mean `Ops`?"),
        ("access --sandbox --role Nobody", "matches no role"),
        ("plan --sandbox -f missing.yaml", "cannot read missing.yaml"),
        ("plan --sandbox --base missing", "does not exist"),
        ("plan --sandbox --out roles.yaml", "looks like a roles file"),
        ("apply --yes --snapshot org.json", "cannot be written to"),
        ("", "Usage"),
    ] {
        world.run(arguments).exits(1).says(why);
    }
    assert_eq!(world.read("roles.yaml"), EXAMPLE);
}

#[test]
fn a_slip_that_would_delete_or_empty_a_role_is_caught() {
    let world = World::with(&Org::new().role("Deployments", "p1", "elliot"), "");
    for (roles, why) in [
        (
            "{prune: true, ignore: {roles: [Deploymnts]}, roles: []}",
            "did you mean `Deployments`?",
        ),
        (
            "{ignore: {members: [eliot@example.com]}, roles: [{name: Deployments, members: []}]}",
            "did you mean `elliot@example.com`?",
        ),
        (
            "{prune: true, roles: [{name: Releases, renamed_from: deployments}]}",
            "only by case or spacing",
        ),
        (
            "{groups: {SRE: [elliot@example.com]}, roles: [{name: Deployments, members: [SRE]}]}",
            "write `group:SRE`",
        ),
    ] {
        world.write("roles.yaml", roles);
        world.run("plan --sandbox --strict").exits(1).says(why);
    }
}
