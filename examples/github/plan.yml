# Copy to .github/workflows/. Comments the plan on each pull request that touches the roles.
name: Datadog roles, plan

on:
  pull_request:
    paths: [roles.yaml]

permissions:
  contents: read
  pull-requests: write

concurrency:
  group: ddroles-plan-${{ github.event.pull_request.number }}
  cancel-in-progress: true

jobs:
  plan:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 2 # the merge commit and its base
          persist-credentials: false
      - uses: your-org/ddroles@main # pin a commit
        with:
          # A fork gets no secrets, so its files are only checked.
          command: ${{ github.event.pull_request.head.repo.full_name == github.repository && 'plan' || 'validate' }}
          files: roles.yaml
          base-ref: HEAD^1
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_READ_APP_KEY }}
