# Copy to .github/workflows/. Keeps a dated snapshot, its findings and a review page, to answer "who was an admin on 1 March".
# They contain every account's name and address, so use this in a private repository only.
name: Datadog roles, audit

on:
  schedule:
    - cron: "37 5 * * *"
  workflow_dispatch:

permissions: {}

jobs:
  audit:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: your-org/ddroles@main # pin a commit
        with:
          command: install
      - id: take
        name: Take a snapshot and review it
        run: |
          day=$(date -u +%F)
          mkdir audit
          ddroles snapshot --out "audit/$day.json"
          ddroles review --snapshot "audit/$day.json" --format html > "audit/$day.html"
          ddroles review --snapshot "audit/$day.json" --format json > "audit/$day-findings.json"
          ddroles review --snapshot "audit/$day.json" --format markdown >> "$GITHUB_STEP_SUMMARY"
          echo "day=$day" >> "$GITHUB_OUTPUT"
        env:
          DD_SITE: ${{ vars.DD_SITE }}
          DD_API_KEY: ${{ secrets.DD_API_KEY }}
          DD_APP_KEY: ${{ secrets.DD_READ_APP_KEY }}
      - uses: actions/upload-artifact@v7
        with:
          name: datadog-access-${{ steps.take.outputs.day }}
          path: audit
          retention-days: 400 # first raise the repository's own limit, which is 90 by default
