# Access as a list of people. Each has exactly the roles and teams on their entry.
# Other members of those roles and teams are left alone.
version: 1

users:
  - user: Nina Okoro <nina@example.com> # has no account yet, and gets one with this name
    roles: [Developers]
    teams: [web]
  - user: bo@example.com
    roles:
      - Developers
      - {role: Billing, until: 2099-03-31, reason: covers the audit}
    teams: [web]

teams:
  - handle: web
    manage_membership: admins
