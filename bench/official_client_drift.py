"""The drift check as one would first write it on Datadog's Python client. Prints each call, then the count of differences.

Usage: official_client_drift.py URL ROLES_FILE
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import yaml
from datadog_api_client import ApiClient, Configuration
from datadog_api_client.v2.api.roles_api import RolesApi
from datadog_api_client.v2.api.users_api import UsersApi

PAGE_SIZE = 100


def all_pages(call: Callable[..., Any]) -> Iterator[Any]:
    for number in count():
        page = call(page_size=PAGE_SIZE, page_number=number)
        print("GET page", number, file=sys.stderr)
        yield from page.data
        if (number + 1) * PAGE_SIZE >= page.meta.page.total_filtered_count:
            return


def main(url: str, path: str) -> int:
    with open(path) as file:
        wanted = yaml.load(file, yaml.CSafeLoader)["roles"]
    with ApiClient(Configuration(host=url)) as client:
        permissions = RolesApi(client).list_permissions().data
        print("GET permissions", file=sys.stderr)
        roles = {role.attributes.name: role for role in all_pages(RolesApi(client).list_roles)}
        members: dict[str, set[str]] = defaultdict(set)
        for user in all_pages(UsersApi(client).list_users):
            for held in user.relationships.roles.data:
                members[held.id].add(user.attributes.email)
    names = {each.id: each.attributes.name for each in permissions if not each.attributes.restricted}
    differences = 0
    for entry in wanted:
        role = roles[entry["name"]]
        granted = {names[each.id] for each in role.relationships.permissions.data if each.id in names}
        differences += len(granted ^ set(entry["permissions"])) + len(members[role.id] ^ set(entry["members"]))
    print(differences, "differences")
    return 2 if differences else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
