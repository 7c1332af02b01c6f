//! On a company of 450, a report fits on a screen and hides nothing.

use serde_json::json;

use crate::support::company::{Company, ENGINEERING, address, company, department};

fn with_joiners(number: usize) -> Company {
    let mut company = Company::new();
    for (position, name) in ENGINEERING.iter().take(number).enumerate() {
        let joiner = json!(format!("new.colleague{position}@example.com"));
        company.append("users", joiner.clone());
        company
            .list("roles", &format!("{name} Engineer"))
            .push(joiner.clone());
        company.list("teams", &name.to_lowercase()).push(joiner);
    }
    company
}

#[test]
fn one_joiner_takes_six_lines_at_most_and_raises_no_alarm() {
    let company = with_joiners(1);
    let plan = company.run("plan").exits(0);
    assert!(plan.lines() <= 6, "{plan}");
    snapshot!("short_joiner", plan);
    let access = &company.run("plan --format json").json()["access"][0];
    assert!(
        access["sensitive"].to_string().contains("api_keys_read")
            && access["privileged"] == json!([])
    );
    company
        .run("plan -v")
        .says("step 2")
        .says("api_keys_read (sensitive)")
        .says("dashboards_write");
}

#[test]
fn an_admin_among_ten_joiners_comes_first_and_each_write_is_shown_once() {
    let mut company = with_joiners(10);
    company.append("roles", json!({"name": "Owners", "extends": "Datadog Admin Role", "members": ["new.colleague7@example.com"]}));
    let plan = company.run("plan").exits(0);
    assert!(plan.lines() <= 16, "{plan}");
    snapshot!("short_ten_joiners", plan);

    let writes = company.run("plan --format json").changes().len();
    let applied = company.run("apply --yes").exits(0);
    assert!(applied.lines() <= writes + 20, "{applied}");
    assert_eq!(
        applied
            .to_string()
            .matches("invite new.colleague3@example.com")
            .count(),
        1
    );
}

#[test]
fn a_split_team_takes_a_few_lines() {
    let mut company = Company::new();
    let movers = Vec::from_iter(
        department(7)
            .skip(2)
            .take(10)
            .map(|person| json!(address(person))),
    );
    company
        .list("roles", "Payments Engineer")
        .retain(|member| !movers.contains(member));
    company
        .list("teams", "payments")
        .retain(|member| !movers.contains(member));
    company.append(
        "roles",
        json!({"name": "Billing Engineer", "extends": "Payments Engineer", "members": movers}),
    );
    company.append("teams", json!({"handle": "billing", "members": movers}));
    let plan = company.run("plan").exits(0);
    assert!(plan.lines() <= 24, "{plan}");
    snapshot!("short_split", plan);
}

#[test]
fn the_lines_of_three_leavers_make_one_note() {
    let mut company = Company::new();
    for person in [30, 62, 95] {
        company.append("users", json!({"user": address(person), "disabled": true}));
    }
    snapshot!(
        "short_leavers",
        company.run("apply --yes --concurrency 1").exits(0)
    );
    let plan = company.run("plan").exits(0);
    assert!(plan.lines() <= 5, "{plan}");
    snapshot!("short_after_leavers", plan);
}

#[test]
fn a_held_admin_stands_apart_from_a_permission_that_datadog_added() {
    let mut org = company().permission("agents_read", json!({}));
    org.0["state"]["roles"][2]["permission_ids"]
        .as_array_mut()
        .unwrap()
        .push(json!("p-agents_read"));
    let mut company = Company::of(&org);
    for role in company.file["roles"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .filter(|role| role["permissions"].is_array())
        .take(16)
    {
        role["permissions"]
            .as_array_mut()
            .unwrap()
            .push(json!("agents_*"));
    }
    let admins = company.entry("roles", "Datadog Admin Role");
    *admins =
        json!({"name": "Datadog Admin Role", "membership": "additive", "members": [address(7)]});
    snapshot!(
        "short_incident",
        company.run("plan --base roles.yaml").exits(0)
    );
    let comment = company
        .run("plan --base roles.yaml --format markdown")
        .stdout;
    snapshot!(
        "short_incident_markdown",
        comment.split("<details>").next().unwrap()
    );
    snapshot!("short_incident_drift", company.run("drift").exits(2));
}

#[test]
fn past_a_screenful_privileged_gains_are_counted_and_v_names_them_all() {
    let mut company = Company::new();
    let everyone = Vec::from_iter(
        (0..450)
            .filter(|person| person % 25 != 24 && person % 40 != 0)
            .map(address),
    );
    company.append(
        "roles",
        json!({"name": "Keys", "permissions": ["api_keys_write"], "members": everyone}),
    );
    let plan = company
        .run("plan")
        .exits(0)
        .says("more people")
        .says("-v shows all");
    assert!(plan.lines() <= 30, "{plan}");
    let whole = company.run("plan -v").stdout;
    assert!(everyone.iter().all(|person| whole.contains(person)));
}

#[test]
fn an_end_that_moves_is_shown_although_nothing_is_written() {
    let mut company = Company::new();
    let timed = json!({"user": address(30), "until": "2099-01-31"});
    company.append("users", timed.clone());
    *company
        .list("roles", "Catalog Engineer")
        .iter_mut()
        .find(|member| **member == address(31))
        .unwrap() = json!({"user": address(31), "until": "2099-02-28"});
    snapshot!("short_later", company.run("plan --base base.yaml").exits(0));
    assert_eq!(
        company.run("plan --base base.yaml --format json").json()["later"],
        json!([{"member": address(30), "ends": "2099-01-31", "was": null}, {"member": address(31), "role": "Catalog Engineer", "ends": "2099-02-28", "was": null}])
    );
}

#[test]
fn warnings_of_one_cause_fold_into_one_with_their_lines() {
    let mut company = Company::new();
    company.file["groups"] = json!({"a": [], "b": [], "c": []});
    company.file["ignore"] = json!({"roles": ["Design", "Legal", "Sales"]});
    let plan = company.run("plan").exits(0);
    assert_eq!(plan.stderr.matches("warning[").count(), 2, "{plan}");
    plan.says("and 2 like it: \"Legal\", \"Sales\", at roles.yaml:");
}
