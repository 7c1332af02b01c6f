# Try it with no account: ddroles apply --sandbox -f examples/people.yaml
version: 1
org: Example Corp

groups:
  sre: # one list for the accounts, the team and the role
    - ana@example.com
    - bo@example.com
    - noor@example.com # a joiner: created, given the role and the team, then invited

users:
  - group:sre
  - user: dee@example.com # a leaver: out of every role and team, listed or not, then disabled
    disabled: true
    reason: left in March

teams:
  - handle: sre
    name: Site Reliability
    members: [group:sre]
    admins: [ana@example.com]
    manage_membership: admins # otherwise anyone may join

roles:
  - name: Ops
    members: [group:sre]
