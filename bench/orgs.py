"""Generates a seeded org as a snapshot, and roles files for it.

Usage: orgs.py FOLDER CUSTOM_ROLES USERS CHANGES
"""

import json
import random
import sys
from datetime import date, timedelta
from pathlib import Path
from typing import Any

PERMISSIONS = [f"product_{number // 5}_action_{number % 5}" for number in range(343)] + ["logs_read_data", "user_access_manage"]
DEFAULTS, OPTIONAL = PERMISSIONS[:10], PERMISSIONS[10:-2]
SMALL_ROLES, SMALL_ROLE_SIZE = 3, 10
TEAM_SIZE, USERS_PER_TEAM, QUERIES_PER_100_ROLES = 20, 50, 15
# Datadog allows no more.
MOST_MAPPINGS = 1000

# For each role's name: its permissions, and its members by number.
Roles = dict[str, tuple[set[str], set[int]]]


def uuid(kind: int, number: int) -> str:
    return f"{number * 2654435761 % 2**32:08x}-{kind:04x}-11f0-8000-{number:012x}"


def email(user: int) -> str:
    return f"person{user:05}@example.com"


def custom_roles(count: int, users: int, dice: random.Random) -> Roles:
    """Forty permissions for each role, defaults included, and three roles for each user."""
    roles: Roles = {f"Team {number:04}": (set(dice.sample(OPTIONAL, 30)), set()) for number in range(count)}
    lists = [members for _, members in roles.values()]
    for user in range(users):
        small = lists[user // SMALL_ROLE_SIZE :][:1] if user < SMALL_ROLES * SMALL_ROLE_SIZE else []
        for members in small + dice.sample(lists[SMALL_ROLES:], 3 - len(small)):
            members.add(user)
    return roles


def snapshot(custom: Roles, users: int) -> dict[str, Any]:
    built_in: Roles = {
        "Datadog Admin Role": (set(PERMISSIONS), set(range(users - 5, users))),
        "Datadog Standard Role": (set(PERMISSIONS[:240]), set(range(100, users, 100))),
        "Datadog Read Only Role": (set(PERMISSIONS[:90]), set(range(150, users, 100))),
    }
    ids = {name: uuid(1, number) for number, name in enumerate(PERMISSIONS)}
    # As long as real descriptions, since every page of users repeats them.
    description = "What a holder of this permission may do. " * 3
    permissions = [
        {"id": ids[name], "name": name, "display_name": name, "group": "Group", "description": description, "default": name in DEFAULTS}
        for name in PERMISSIONS
    ]
    accounts: list[dict[str, Any]] = [
        {"id": uuid(3, user), "handle": email(user), "email": email(user), "name": f"Person {user:05}", "status": "active", "role_ids": []}
        for user in range(users)
    ]
    roles = []
    for number, (name, (held, members)) in enumerate((built_in | custom).items()):
        roles.append({"id": uuid(2, number), "name": name, "permission_ids": [ids[each] for each in sorted(held.union(DEFAULTS))]})
        for user in members:
            accounts[user]["role_ids"].append(uuid(2, number))
    org = {"name": "Benchmark", "public_id": "benchmark"}
    state = {"org": org, "caller_id": uuid(3, users - 1), "permissions": permissions, "roles": roles, "accounts": accounts}
    return {"format": 1, "taken_at": "2026-01-01T00:00:00Z", "state": state, "saml": {"enforced": False, "mapped_role_ids": []}}


def changed(live: Roles, changes: int, users: int, dice: random.Random) -> Roles:
    """15% each of grants and revokes, and 35% each of adds and removes, spread over all roles."""
    wanted: Roles = {name: (set(held), set(members)) for name, (held, members) in live.items()}
    names = list(live)[SMALL_ROLES:]
    for kind in dice.choices(["grant", "revoke", "add", "remove"], [15, 15, 35, 35], k=changes):
        name = dice.choice(names)
        (held, members), (live_held, live_members) = wanted[name], live[name]
        if kind == "grant":
            held.add(dice.choice(sorted(set(OPTIONAL) - held - live_held)))
        elif kind == "revoke":
            held.remove(dice.choice(sorted(held & live_held)))
        elif kind == "add":
            members.add(next(user for user in dice.sample(range(users), 20) if user not in members | live_members))
        else:
            members.remove(dice.choice(sorted(members & live_members)))
    return wanted


def roles_file(roles: Roles, further_keys: dict[str, list[str]]) -> str:
    lines = ["org: Benchmark", "roles:"]
    for name, (held, members) in roles.items():
        lines += [f"  - name: {name}", "    permissions:", *(f"      - {each}" for each in sorted(held))]
        lines += ["    members:", *(f"      - {email(user)}" for user in sorted(members))]
        lines += [f"    {key}" for key in further_keys.get(name, [])]
    return "\n".join(lines) + "\n"


def add_every_kind(state: dict[str, Any], roles: Roles, users: int, dice: random.Random) -> str:
    """Gives custom roles a mapping and some a query, adds teams, and returns a file that manages all of it."""
    state["mappings"], state["queries"], state["teams"] = [], [], []
    further_keys: dict[str, list[str]] = {}
    custom = [role for role in state["roles"] if role["name"] in roles]
    for number, role in enumerate(custom[:MOST_MAPPINGS]):
        value, query = f"group-{number}", f"team:{number}"
        state["mappings"].append({"id": uuid(4, number), "key": "memberOf", "value": value, "role_id": role["id"]})
        further_keys[role["name"]] = [f"saml: {{memberOf: [{value}]}}"]
        if number < len(roles) * QUERIES_PER_100_ROLES // 100:
            state["queries"].append({"id": uuid(5, number), "text": query, "role_ids": [role["id"]]})
            role["permission_ids"].append(uuid(1, PERMISSIONS.index("logs_read_data")))
            further_keys[role["name"]].append(f'log_restriction: "{query}"')
    lines = ["users:", *(f"  - {email(user)}" for user in range(users)), "teams:"]
    for number in range(users // USERS_PER_TEAM):
        handle, members = f"team-{number}", dice.sample(range(users), TEAM_SIZE)
        accounts = [{"account_id": uuid(3, user)} for user in members]
        state["teams"].append({"id": uuid(6, number), "handle": handle, "name": handle, "members": accounts})
        lines += [f"  - handle: {handle}", "    members:", *(f"      - {email(user)}" for user in members)]
    return roles_file(roles, further_keys) + "\n".join(lines) + "\n"


def files_to_edit(roles: Roles, users: int) -> dict[str, str]:
    """Files that give `pull` everyone to accept and one edit to decline, and that give `tidy` 300 end dates."""
    joiner = "  - {user: joiner@example.com, until: 2099-01-01}\n"
    listed = "roles:\n  - {name: Team 0000, membership: additive, members: [joiner@example.com]}\n"
    own_lists = "".join(f"  - {{user: {email(user)}, roles: []}}\n" for user in range(users - 5))
    dated = roles_file(roles, {})
    for user in range(300):
        line = f"      - {email(user)}\n"
        dates = ("2020-01-01", date(2090, 1, 1) + timedelta(user))
        dated = dated.replace(line, "".join(f"      - {{user: {email(user)}, until: {day}}}\n" for day in dates), 1)
    return {"unlisted": f"watch: [users]\n{listed}users:\n{joiner}", "own-lists": f"{listed}users:\n{joiner}{own_lists}", "dated": dated}


def twenty_rules() -> str:
    """Five rules with each key. A vendor's people are selected by pattern, and others by role or team."""
    who = ["person001*@example.com", "role:Team 0001", "team:team-1", "role:Team 0100", "everyone"]
    clauses = ["never: [privileged]", f"always: [{DEFAULTS[0]}]", "only_temporarily: [user_access_manage]", "logs_only: ['*']"]
    rules = [(each, clause) for each in who for clause in clauses]
    lines = (f"    - {{name: Rule {number}, who: '{each}', {clause}}}\n" for number, (each, clause) in enumerate(rules))
    return "policy:\n  people:\n" + "".join(lines).replace("['*']", "['team:1']", 4)


def main(folder: Path, role_count: int, users: int, changes: int) -> None:
    dice = random.Random(1)
    live = custom_roles(role_count, users, dice)
    org = snapshot(live, users)
    (folder / "org.json").write_text(json.dumps(org))
    for name, roles in {"same": live, "changed": changed(live, changes, users, dice)}.items():
        (folder / f"{name}.yaml").write_text(roles_file(roles, {}))
    for name, text in files_to_edit(live, users).items():
        (folder / f"{name}.yaml").write_text(text)
    (folder / "rules.yaml").write_text(twenty_rules())
    (folder / "every-kind.yaml").write_text(add_every_kind(org["state"], live, users, dice))
    (folder / "every-kind.json").write_text(json.dumps(org))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
