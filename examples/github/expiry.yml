# Copy to .github/workflows/. Removes members whose `until` has passed, and nothing else.
name: Datadog roles, expiry

on:
  schedule:
    - cron: "7 * * * *"

permissions:
  contents: read

concurrency:
  group: ddroles-write # one writer at a time
  cancel-in-progress: false

jobs:
  expire:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    environment: datadog
    steps:
      - uses: actions/checkout@v5
        with:
          ref: main
          persist-credentials: false
      - uses: your-org/ddroles@main # pin a commit
        with:
          command: apply
          only-expired: true
          files: roles.yaml
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_WRITE_APP_KEY }}
