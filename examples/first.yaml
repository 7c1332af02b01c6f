groups:
  sre: [ana@example.com, bo@example.com, noor@example.com] # noor is new
users:
  - group:sre
  - {user: dee@example.com, disabled: true} # a leaver
roles:
  - name: Ops
    members: [group:sre]
  - name: Support
    permissions: [cases_read, cases_write]
    members: [{user: cy@example.com, until: 2099-01-31}]
