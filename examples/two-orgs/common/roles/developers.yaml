roles:
  - name: Developers
    permissions: [set:log-reader, dashboards_write, notebooks_write]
    members: [group:developers, group:sre]
