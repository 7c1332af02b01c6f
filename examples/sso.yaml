# Try it with no account: ddroles apply --sandbox -f examples/sso.yaml
version: 1
org: Example Corp

# With SSO, the identity provider says who has a role, so these roles have no `members`.
roles:
  - name: Payments
    permissions: [dashboards_write, logs_read_index_data]
    log_restriction: "team:payments" # attached before anyone can have the role
    saml:
      memberOf: [payments, payments-oncall] # exactly these; case matters

  - name: Developers
    log_restriction: "env:staging" # it read all logs
    saml:
      memberOf: [developers] # added before the mapping that it replaces is removed
