version: 1
org: acme01
prune: true
ignore: {roles: ["Sandbox *"], permissions: [p4], members: ["*@vendor.example"]}
limits: {max_removed_percent: 50}
permission_sets: {basics: [p1]}
groups: {leads: [ana@example.com]}
roles:
  - name: SRE
    id: r-1
    renamed_from: Ops
    extends: Base
    permissions: [set:basics, "p*"]
    except: [p2]
    default_permissions: false
    receives_permissions_from: Datadog Admin Role
    members: [group:leads, service:Bot, {user: bo@example.com, until: 2020-01-31, reason: cover}]
  - {name: Base, permissions: [Third]}
  - {name: Copy, clone_from: Base, members: [bo@example.com], membership: additive}
  - {name: Mapped, delete: true}
policy:
  reserved_permissions: {user_access_manage: [Datadog Admin Role]}
  max_members: {Datadog Admin Role: 5}
  email_domains: [example.com]
  exclusive_roles: [[SRE, Copy]]
