//! The README, the docs, the examples, the schema and the help stay true.

use crate::support::{World, repository};

fn read(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap()
}

/// The code blocks whose fence says `kind`.
fn blocks<'a>(page: &'a str, kind: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(kind)?.strip_prefix('\n'))
        .collect()
}

fn pages() -> Vec<String> {
    let docs = std::fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| format!("docs/{}", entry.unwrap().file_name().to_str().unwrap()));
    docs.filter(|name| name.ends_with(".md"))
        .chain(["README.md", "CONTRIBUTING.md", "SECURITY.md"].map(str::to_owned))
        .collect()
}

#[test]
fn the_readme_shows_the_real_output() {
    let (readme, file) = (read("README.md"), read("examples/first.yaml"));
    assert_eq!(blocks(&readme, "yaml")[0], file);
    let world = World::new(&file);
    assert_eq!(
        blocks(&readme, "text")[0],
        world.run("plan --sandbox").stdout
    );

    world.write("examples/first.yaml", &file);
    for command in blocks(&readme, "sh")[0].lines() {
        let arguments = command
            .strip_prefix("cargo run -- ")
            .unwrap()
            .split('#')
            .next()
            .unwrap();
        world.run(arguments.trim()).exits(0);
    }
}

#[test]
fn every_roles_file_in_the_docs_plans_against_the_sandbox() {
    let mut checked = 0;
    for page in pages() {
        for yaml in blocks(&read(&page), "yaml")
            .into_iter()
            // The first example on the page about safety is a lockout.
            .filter(|yaml| !yaml.contains("uses:") && page != "docs/safety.md")
        {
            let world = World::new(yaml);
            world.write("none.yaml", "roles: []");
            // The practice org has breaches of its own.
            world
                .run("plan --sandbox --strict --allow policy -f roles.yaml -f none.yaml")
                .exits(0);
            checked += 1;
        }
    }
    assert!(checked >= 3);
}

#[test]
fn every_link_in_the_docs_leads_somewhere() {
    for page in pages() {
        for target in read(&page)
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|target| !target.contains("://"))
        {
            assert!(
                repository(&page).parent().unwrap().join(target).exists(),
                "{page}: {target}"
            );
        }
    }
}

#[test]
fn the_two_org_example_works_for_each_org() {
    let world = World::new("");
    let files = |org: &str| {
        ["common", org]
            .map(|part| {
                format!(
                    "-f {}",
                    repository("examples/two-orgs")
                        .join(part)
                        .display()
                        .to_string()
                        .replace(' ', "␣")
                )
            })
            .join(" ")
    };
    world
        .run(&format!("apply --sandbox --yes --strict {}", files("prod")))
        .exits(0);
    world
        .run(&format!("validate --strict {}", files("staging")))
        .exits(0);
    world
        .run(&format!("plan --sandbox {}", files("staging")))
        .exits(3)
        .says("wrong_org");
}

#[test]
fn the_schema_in_the_repository_is_current_and_has_the_keys_that_are_read() {
    let schema = World::new("").run("schema");
    assert_eq!(
        schema.stdout,
        read("schema/roles.schema.json"),
        "run: cargo run -- schema > schema/roles.schema.json"
    );
    let schema = schema.json();
    for (file, pointer) in [
        ("{zzzzzzz: 1}", ""),
        ("roles: [{name: A, zzzzzzz: 1}]", "/definitions/Role"),
        ("teams: [{handle: a, zzzzzzz: 1}]", "/definitions/Team"),
        ("ignore: {zzzzzzz: 1}", "/definitions/Ignore"),
        ("limits: {zzzzzzz: 1}", "/definitions/Limits"),
        ("policy: {zzzzzzz: 1}", "/definitions/Policy"),
        ("policy: {people: [{zzzzzzz: 1}]}", "/definitions/Rule"),
        ("groups: {g: [{zzzzzzz: 1}]}", "/definitions/Member/anyOf/1"),
    ] {
        let errors = World::new(file).run("validate").stderr;
        let mut accepted: Vec<&str> = errors
            .split("the keys here are ")
            .nth(1)
            .unwrap()
            .lines()
            .next()
            .unwrap()
            .split(", ")
            .collect();
        let mut described: Vec<&String> = schema.pointer(pointer).unwrap()["properties"]
            .as_object()
            .unwrap()
            .keys()
            .collect();
        accepted.sort_unstable();
        described.sort_unstable();
        assert_eq!(described, accepted);
    }
}

#[test]
fn every_command_has_an_example_and_every_flag_is_documented() {
    let (world, manual) = (World::new(""), read("docs/commands.md"));
    let overview = world.run("--help").exits(0).stdout;
    let listed = overview
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "));
    for command in listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|&name| name != "help")
        .chain(["sandbox serve", "sandbox reset"])
    {
        let help = world
            .run(&format!("{command} --help"))
            .exits(0)
            .says(&format!("Example:\n  ddroles {command}"))
            .stdout;
        for flag in help
            .split([' ', ',', ';', '\n', '`'])
            .filter(|word| word.starts_with("--") && *word != "--help")
        {
            assert!(
                manual.contains(flag.trim_end_matches('.')),
                "{command} {flag}"
            );
        }
    }
    world
        .run("--version")
        .exits(0)
        .says(env!("CARGO_PKG_VERSION"));
    world.run("completions zsh").exits(0).says("--only-expired");
}

#[test]
fn modules_import_only_those_above_them_in_the_architecture() {
    fn source(path: &std::path::Path) -> String {
        match std::fs::read_dir(path) {
            Ok(entries) => entries
                .map(|entry| source(&entry.unwrap().path()))
                .collect(),
            // A property test runs the whole pipeline on the module that it is about.
            Err(_) if path.ends_with("properties.rs") => String::new(),
            Err(_) => std::fs::read_to_string(path.with_extension("rs")).unwrap_or_default(),
        }
    }
    let page = read("docs/architecture.md");
    let rows = page
        .split("| Under `src/`")
        .nth(1)
        .unwrap()
        .lines()
        .skip(2)
        .take_while(|line| !line.is_empty());
    let modules: Vec<&str> = rows
        .flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2))
        .collect();
    // All but `testing`, which only tests compile.
    assert_eq!(
        modules.len() + 1,
        read("src/main.rs").matches("\nmod ").count()
    );
    for (position, module) in modules.iter().enumerate() {
        let code = source(&repository("src").join(module));
        assert!(
            !code.is_empty() && (position == modules.len() - 1 || !code.contains("crate::{")),
            "{module}"
        );
        for later in &modules[position + 1..] {
            assert!(
                !code.contains(&format!("crate::{later}")),
                "{module} imports {later}"
            );
        }
    }
}

#[test]
fn a_commands_help_lists_only_what_it_uses_and_the_rest_stays_accepted() {
    let world = World::new("roles: []");
    world
        .run("plan --help")
        .says("--strict")
        .says("markdown")
        .never_says("csv");
    world
        .run("help access")
        .says("html")
        .never_says("markdown")
        .never_says("--strict");
    world
        .run("sandbox reset -h")
        .never_says("--site")
        .never_says("--format");
    world.run("schema --help").never_says("--sandbox");
    world
        .run("schema --sandbox --strict --concurrency 2")
        .exits(0);
}

#[test]
fn every_code_is_documented() {
    let (source, manual) = (
        read("src/diagnostic/code.rs"),
        read("docs/json.md") + &read("docs/safety.md"),
    );
    let variants = source
        .split("pub enum Code {")
        .nth(1)
        .unwrap()
        .split('}')
        .next()
        .unwrap();
    let manual = manual.replace('_', "");
    // A mismatch in a read-back is told under its own key, `mismatches`.
    for name in variants
        .lines()
        .filter_map(|line| line.trim().strip_suffix(','))
        .filter(|&name| name != "ReadBack")
    {
        assert!(
            manual.contains(&format!("`{}`", name.to_lowercase())),
            "{name}"
        );
    }
}

/// Runs a page's examples in order. Each of its YAML blocks is added to `roles.yaml` first.
fn check_examples(page: &str) -> Vec<String> {
    let (world, text, mut commands) = (World::new(""), read(page), Vec::new());
    std::fs::remove_file(world.path("roles.yaml")).unwrap();
    for (kind, block) in text
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
    {
        if kind == "yaml" {
            world.write(
                "roles.yaml",
                std::fs::read_to_string(world.path("roles.yaml")).unwrap_or_default() + block,
            );
        }
        for (command, expected) in block
            .split("$ ddroles ")
            .skip(1)
            .filter(|_| kind == "console")
            .filter_map(|step| step.split_once('\n'))
        {
            let words = shlex::split(command).unwrap();
            let output = world
                .run(&Vec::from_iter(words.iter().map(|word| word.replace(' ', "␣"))).join(" "));
            assert!(!expected.trim().is_empty(), "{command}");
            expected
                .lines()
                .map(|line| line.trim_end_matches("...").trim_end())
                .fold(output, |output, line| output.says(line));
            commands.push(words[0].clone());
        }
    }
    commands
}

#[test]
fn every_example_shows_real_output_and_every_command_has_one() {
    assert!(check_examples("docs/tutorial.md").len() > 5);
    assert!(!check_examples("docs/safety.md").is_empty());
    let shown = check_examples("docs/commands.md");
    let overview = World::new("").run("--help").stdout;
    let listed = overview
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "));
    for command in listed.filter_map(|line| line.split_whitespace().next()) {
        assert!(
            command == "help" || shown.iter().any(|shown| shown == command),
            "{command}"
        );
    }
}
