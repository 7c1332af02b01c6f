//! Files as people really save them, and files past the limits.

use crate::support::{Org, World};

const CLEAN: &str = "roles:\n  - name: Équipe\n    permissions:\n      - p1\n    members:\n      - zoé@example.com\n";

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_plan() {
    let world = World::with(
        &Org::new()
            .people("zoé")
            .role("Équipe", "view_a view_b", "ana"),
        CLEAN,
    );
    let clean = world.plan().exits(0);
    assert_eq!(clean.changes().len(), 3);
    let marked = format!("\u{feff}{CLEAN}");
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.trim_end().into(),
        CLEAN.replace('É', "E\u{301}").replace('é', "e\u{301}").into(),
        CLEAN.replace("p1", "\" P1\u{a0}\"").replace("zoé@example.com", "\u{a0}ZOÉ@Example.com\u{200b}").into(),
        CLEAN.replace("zoé@example.com", "'\"Lima, Zoé\" <zoé@example.com>'").into(),
        CLEAN.replace(":\n      -", ":").into(),
        "{\n\t\"roles\": [{\"name\":\"\\u00c9quipe\",\"permissions\":[\"p1\"],\"members\":[\"zoé@example.com\"]}]\n}"
            .into(),
    ];
    for variant in variants {
        world.write("roles.yaml", &variant);
        assert_eq!(
            world.plan().to_string(),
            clean.to_string(),
            "{}",
            String::from_utf8_lossy(&variant)
        );
    }
}

#[test]
fn names_that_look_like_other_types_stay_as_written() {
    let world = World::with(
        &Org::new()
            .role("1.10", "", "")
            .role("no", "", "")
            .role("007", "", ""),
        "roles: [{name: 1.10}, {name: no}, {name: 007}]",
    );
    assert_eq!(world.plan().exits(0).changes(), [""; 0]);
}

#[test]
fn a_pasted_space_never_becomes_part_of_a_new_roles_name() {
    for name in ["On\u{a0}Call", "\" On Call\"", "On Call\u{200b}"] {
        World::new(&format!("roles: [{{name: {name}}}]"))
            .run("plan --sandbox")
            .exits(1)
            .says("type it again");
    }
}

#[test]
fn groups_cannot_multiply_without_limit() {
    let all = "group:none, ".repeat(3000);
    let roles: String = (0..1700)
        .map(|number| format!("  - {{name: R{number}, members: [group:all]}}\n"))
        .collect();
    World::new(&format!(
        "groups:\n  none: []\n  all: [{all}]\nroles:\n{roles}"
    ))
    .run("plan --sandbox")
    .exits(1)
    .says("limit of 5000000");
}

#[test]
fn bytes_that_are_not_text_name_their_line() {
    let world = World::new("");
    world.write("roles.yaml", b"roles:\n  - name: \xc9quipe\n");
    world
        .run("validate")
        .exits(1)
        .says("roles.yaml:2")
        .says("legacy code page")
        .says("save it as UTF-8");
    world.write("roles.yaml", "roles:\n  - name: A\n\0  - name: B\n");
    world
        .run("validate")
        .exits(1)
        .says("roles.yaml:3")
        .says("NUL");
}

#[test]
fn input_past_a_limit_is_refused() {
    let mut bomb = "a0: &a0 [x, x, x, x, x, x, x, x]\n".to_owned();
    let mut tower = "a0: &a0 []\n".to_owned();
    let mut chain = "roles: [{name: A, members: [group:g0]}]\ngroups:\n  g100: []\n".to_owned();
    for level in 1..=100 {
        bomb += &format!(
            "a{level}: &a{level} [{}]\n",
            format!("*a{}, ", level - 1).repeat(8)
        );
        tower += &format!("a{level}: &a{level} [*a{}]\n", level - 1);
        chain += &format!("  g{}: [group:g{level}]\n", level - 1);
    }
    let cases = [
        (bomb, "limit of 2000000 values"),
        (tower, "limit of 64 levels"),
        ("- ".repeat(100_000), "64 levels"),
        ("[".repeat(100_000), "64 levels"),
        (chain, "limit of 64"),
        ("#".repeat((64 << 20) + 1), "64 MiB"),
    ];
    for (text, limit) in cases {
        World::new(&text).run("validate").exits(1).says(limit);
    }
}

#[test]
fn large_ordinary_files_are_within_the_limits() {
    let members: String = (0..1000)
        .map(|number| format!("x{number}@example.com, "))
        .collect();
    let roles: String = (1..300)
        .map(|number| format!("  - {{name: R{number}, members: *all}}\n"))
        .collect();
    World::new(&format!(
        "roles:\n  - {{name: R0, members: &all [{members}]}}\n{roles}"
    ))
    .run("validate")
    .exits(0)
    .says("300 roles");
}

#[test]
fn without_a_flag_the_roles_folder_stands_in_for_the_file() {
    let world = World::new("roles: [{name: File}]");
    world.write("roles/a.yaml", "roles: [{name: Folder}]");
    assert_eq!(world.plan().changes(), ["create File"]);
    std::fs::remove_file(world.path("roles.yaml")).unwrap();
    assert_eq!(world.plan().changes(), ["create Folder"]);
}
