# Give this file to the security team in CODEOWNERS.
policy:
  reserved_permissions:
    user_access_manage: [Datadog Admin Role, Access Automation]
  max_members:
    Datadog Admin Role: 3
  exclusive_roles:
    - [Billing, SRE]
