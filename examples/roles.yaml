# Try it with no account: ddroles apply --sandbox -f examples/roles.yaml
version: 1
org: Example Corp # credentials for any other org are refused

roles:
  - name: SRE
    renamed_from: Ops # keeps the role and its id
    permissions: # exactly these, plus the defaults that Datadog gives every role
      - dashboards_write
      - logs_read_data
      - logs_read_index_data
      - monitors_downtime
      - monitors_write
    members: # exactly these
      - ana@example.com
      - bo@example.com
      - cy@example.com

  - name: Support # does not exist yet, so it is created
    permissions: [cases_read, cases_write]
    members: [dee@example.com]

  - name: Datadog Admin Role # built-in roles take members only
    members: [ana@example.com]
    membership: additive # others may have it too

# Roles that are not listed here are left alone.
