# Copy to .github/workflows/. Keeps one issue open for as long as Datadog differs from the files.
name: Datadog roles, drift

on:
  schedule:
    - cron: "17 * * * *"
  workflow_dispatch:

permissions:
  contents: read
  issues: write

concurrency:
  group: ddroles-drift

jobs:
  drift:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          ref: main
          persist-credentials: false
      - uses: your-org/ddroles@main # pin a commit
        with:
          command: drift
          files: roles.yaml
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_READ_APP_KEY }}
