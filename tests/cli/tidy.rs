//! `tidy` deletes the lines that no longer do anything.

use crate::support::{Org, World};

const FILES: &str = "groups:
  staff:
    - ana@example.com # since the start
    - bo@example.com
users:
  - group:staff
  - {user: bo@example.com, disabled: true, roles: [Billing]}
  - {user: cy@example.com, until: 2099-01-01}
roles:
  # The on-call rota.
  - name: SRE
    renamed_from: Ops
    members:
      - group:staff
      - {user: cy@example.com, until: 2020-01-01}
  - name: Billing
    membership: additive
    members: [{user: ana@example.com, until: 2020-01-01}]
  - {name: Legacy, delete: true}
";

#[test]
fn nothing_goes_before_it_has_been_applied() {
    let world = World::with(
        &Org::usual().role("Legacy", "", ""),
        &FILES.replace(
            "cy@example.com, until: 2020",
            "boss@example.com, until: 2099",
        ),
    );
    world.run("tidy --sandbox").exits(0).says("Nothing to tidy");
}

#[test]
fn spent_lines_go_and_what_notices_a_return_stays() {
    let world = World::with(&Org::usual().role("Legacy", "", ""), FILES);
    world.converge();
    world
        .run("plan --sandbox")
        .says("`ddroles tidy` deletes 5 needless lines");
    world
        .run("tidy --sandbox --dry-run")
        .exits(0)
        .says("-    renamed_from: Ops");
    assert_eq!(world.read("roles.yaml"), FILES);
    snapshot!(
        "tidy",
        format!(
            "{}{}",
            world.run("tidy --sandbox").exits(0),
            world.read("roles.yaml")
        )
    );
    world
        .run("plan --sandbox --detailed-exitcode")
        .exits(0)
        .never_says("tidy");

    world.write(
        "roles.yaml",
        world
            .read("roles.yaml")
            .replace("disabled: true", "disabled: false"),
    );
    assert_eq!(world.plan().changes(), ["enable bo@example.com"]);
}

#[test]
fn a_line_that_keeps_a_role_from_being_pruned_stays() {
    let files = "prune: true\nroles: [{name: Ops}]\nusers: [{user: cy@example.com, disabled: true, roles: [Billing]}]\n";
    let world = World::with(&Org::usual(), files);
    world.converge();
    world
        .run("tidy --sandbox")
        .exits(0)
        .says("stays, since deleting it would change something else");
    assert_eq!(world.read("roles.yaml"), files);
}
