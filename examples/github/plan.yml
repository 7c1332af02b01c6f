# Copy to .github/workflows/. Comments the plan on each pull request that touches the roles.
name: Datadog roles, plan

on:
  pull_request:
    paths: [roles.yaml]
  merge_group:

permissions:
  contents: read
  pull-requests: write

concurrency:
  group: ddroles-plan-${{ github.event.pull_request.number || github.ref }} # a merge group has a ref, and no number
  cancel-in-progress: true

jobs:
  plan:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: your-org/ddroles@main # pin a commit
        with:
          # Forks and Dependabot get no secrets, so their files are only checked.
          command: ${{ ((github.event_name == 'pull_request' && github.event.pull_request.head.repo.full_name != github.repository) || github.actor == 'dependabot[bot]') && 'validate' || 'plan' }}
          files: roles.yaml
          base-ref: ${{ github.event.merge_group.base_sha || 'HEAD^1' }}
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_READ_APP_KEY }}
