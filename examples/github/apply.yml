# Copy to .github/workflows/. Applies on merge. Run it by hand to approve a plan that was refused or held.
name: Datadog roles, apply

on:
  push:
    branches: [main]
    paths: [roles.yaml]
  workflow_dispatch:
    inputs:
      approve:
        description: The fingerprint of a plan that was refused or held, to let it through
        type: string
        required: false

permissions:
  contents: read
  statuses: write # marks each commit that has been applied

concurrency:
  group: ddroles-write # one writer at a time
  cancel-in-progress: false

jobs:
  apply:
    if: github.ref == 'refs/heads/main'
    runs-on: ubuntu-latest
    timeout-minutes: 60
    environment: datadog # holds the key that can write; allow only main to use it
    steps:
      - uses: actions/checkout@v5
        with:
          ref: main # so that re-running an old job cannot bring old roles back
          fetch-depth: 0
          persist-credentials: false
      - uses: your-org/ddroles@main # pin a commit
        with:
          command: apply
          files: roles.yaml
          base-ref: last-applied # what someone took away in Datadog is held, not given back
          approve: ${{ inputs.approve }}
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_WRITE_APP_KEY }}
