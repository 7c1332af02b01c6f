version: 1
org: Acme
watch: [roles, users, teams, policy]
limits: {max_removed_percent: 50, max_disabled: 5}
ignore:
  teams: ["scratch-*"]
policy:
  min_members: {Datadog Admin Role: 1}
  max_until_days: {Datadog Admin Role: 30}
groups:
  sre: [ana@example.com, bo@example.com, new@example.com]
users:
  - group:sre
  - {user: new@example.com, name: New Hire, invite: false, until: 2099-01-31}
  - {user: service:Backup Bot, email: platform@example.com}
  - {user: dee@example.com, disabled: true, reason: left in March}
  - {user: eli@example.com, disabled: false}
teams:
  - handle: site
    renamed_from: sre
    name: Site Reliability
    description: Keeps it up
    members: [group:sre]
    admins: [bo@example.com]
    manage_membership: admins
  - {handle: data, members: [cy@example.com], membership: additive}
  - {handle: old, delete: true}
roles:
  - {name: Datadog Admin Role, members: [root@example.com, boss@example.com, ana@example.com]}
  - name: SRE
    renamed_from: Ops
    permissions: [p2]
    log_restriction: false
    members: [group:sre, service:Backup Bot]
  - name: Billing
    log_restriction: "team:billing"
    saml: {memberOf: [billing]}
  - {name: Legacy, delete: true}
