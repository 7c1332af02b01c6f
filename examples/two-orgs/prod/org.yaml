org: Example Corp

groups:
  sre:
    - ana@example.com
    - bo@example.com
    - user: dee@example.com
      until: 2099-01-31
      reason: on-call cover
  developers: [cy@example.com, gus@example.com]
