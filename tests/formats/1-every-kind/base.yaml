roles: [{name: Datadog Admin Role, members: [root@example.com, boss@example.com, ana@example.com]}]
