# Plans each pull request, applies each merge, and checks drift and expiry every hour.
name: Datadog access

on:
  pull_request:
    paths: [roles.yaml, .github/workflows/ddroles.yml] # delete this line to make the plan a required check
  merge_group:
  push:
    branches: [main]
    paths: [roles.yaml]
  schedule: # the jobs below compare these two strings
    - cron: "7 * * * *"
    - cron: "37 * * * *"
  workflow_dispatch:
    inputs:
      job: {description: The job to run, type: choice, options: [apply, drift, expiry], default: apply}
      approve: {description: "For apply, the fingerprints of refused or held changes to let through", type: string}

permissions: {}

jobs:
  plan:
    if: github.event_name == 'pull_request' || github.event_name == 'merge_group'
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions: {contents: read, pull-requests: write}
    concurrency: {group: "ddroles-plan-${{ github.ref }}", cancel-in-progress: true}
    steps:
      - uses: actions/checkout@v5
        with: {fetch-depth: 0, persist-credentials: false}
      - uses: your-org/ddroles@main
        with:
          # Forks and Dependabot get no secrets, so their files are only validated.
          command: ${{ ((github.event_name == 'pull_request' && github.event.pull_request.head.repo.full_name != github.repository) || github.actor == 'dependabot[bot]') && 'validate' || 'plan' }}
          files: roles.yaml
          base-ref: ${{ github.event.merge_group.base_sha || 'HEAD^1' }}
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_READ_APP_KEY }}

  apply:
    if: github.ref == 'refs/heads/main' && (github.event_name == 'push' || inputs.job == 'apply')
    runs-on: ubuntu-latest
    timeout-minutes: 60
    permissions: {contents: read, statuses: write} # a status marks each applied commit
    concurrency: {group: ddroles-write, cancel-in-progress: false} # one writer at a time
    environment: datadog # has the application key that can write
    steps:
      - uses: actions/checkout@v5
        with: {ref: main, fetch-depth: 0, persist-credentials: false} # a rerun must not apply old files
      - uses: your-org/ddroles@main
        with:
          command: apply
          files: roles.yaml
          base-ref: last-applied # access that someone removed in Datadog is not given back
          approve: ${{ inputs.approve }}
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_WRITE_APP_KEY }}

  drift:
    if: github.event.schedule == '37 * * * *' || inputs.job == 'drift'
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions: {contents: read, issues: write}
    concurrency: {group: ddroles-drift} # in the writers' group, it would cancel a waiting apply
    steps:
      - uses: actions/checkout@v5
        with: {ref: main, persist-credentials: false}
      - uses: your-org/ddroles@main
        with:
          command: drift
          files: roles.yaml
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_READ_APP_KEY }}

  expiry:
    if: github.ref == 'refs/heads/main' && (github.event.schedule == '7 * * * *' || inputs.job == 'expiry')
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions: {contents: read}
    concurrency: {group: ddroles-write, cancel-in-progress: false}
    environment: datadog
    steps:
      - uses: actions/checkout@v5
        with: {ref: main, persist-credentials: false}
      - uses: your-org/ddroles@main
        with:
          command: apply
          only-expired: true
          files: roles.yaml
          site: ${{ vars.DD_SITE }}
          api-key: ${{ secrets.DD_API_KEY }}
          app-key: ${{ secrets.DD_WRITE_APP_KEY }}
