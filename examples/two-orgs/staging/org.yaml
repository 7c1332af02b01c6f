org: Example Corp Staging

groups:
  sre: [group:developers, ana@example.com, bo@example.com] # in staging, developers operate too
  developers: [cy@example.com, gus@example.com]
