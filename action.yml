name: ddroles
description: Plan, apply or check Datadog roles kept as YAML, and report in the pull request or an issue.
branding:
  icon: lock
  color: purple

inputs:
  command:
    description: plan, apply, drift or validate. Or install, which only puts ddroles on the PATH.
    default: plan
  files:
    description: Roles files or folders, one per line, relative to the workspace. Without roles.yaml, the default is the folder roles.
    default: roles.yaml
  api-key:
    description: A Datadog API key.
    required: false
  app-key:
    description: A Datadog application key.
    required: false
  bearer-token:
    description: A Datadog token, in place of the two keys.
    required: false
  site:
    description: Your Datadog site, such as eu or us5.
    required: false
  snapshot:
    description: Read the org from this snapshot, with no credentials.
    required: false
  base-ref:
    description: >-
      The commit whose files are the base. For plan on a pull request, HEAD^1. For apply, last-applied, which
      holds drift that would give access; it needs fetch-depth 0, and write access to statuses.
    required: false
  approve:
    description: For apply, the fingerprints of refused or held changes to let through, separated by spaces or commas.
    required: false
  only-expired:
    description: For apply, only remove expired members.
    default: "false"
  invite-pending:
    description: For apply, also invite every listed person who has not logged in yet.
    default: "false"
  event:
    description: For drift, also post a Datadog event.
    default: "false"
  strict:
    description: Make every warning an error.
    default: "false"
  allow:
    description: Codes of warnings that strict lets pass, separated by spaces or commas.
    required: false
  comment:
    description: On a pull request, keep one comment up to date with the report.
    default: "true"
  issue:
    description: For drift, keep one issue open until it clears, and pass the job. If false, drift fails the job.
    default: "true"
  name:
    description: Tells apart the comments and issues of several orgs. Letters, digits, dots and dashes.
    default: default
  github-token:
    description: The token for comments, issues and commit statuses.
    default: ${{ github.token }}

outputs:
  changes:
    description: Whether the plan has changes, true or false. Empty for validate, and after an error that left no plan.
    value: ${{ steps.run.outputs.changes }}
  held:
    description: Whether any change is held, true or false.
    value: ${{ steps.run.outputs.held }}
  fingerprint:
    description: The value for the input approve. After a refusal, it passes the guard. After an apply with held changes, it releases them. Otherwise it names the whole plan.
    value: ${{ steps.run.outputs.fingerprint }}
  holds:
    description: The holds, as a JSON list with a fingerprint and a summary for each.
    value: ${{ steps.run.outputs.holds }}
  exit-code:
    description: The exit code of ddroles.
    value: ${{ steps.run.outputs.exit-code }}
  report:
    description: The path of the Markdown report.
    value: ${{ steps.run.outputs.report }}
  json:
    description: The path of the JSON report.
    value: ${{ steps.run.outputs.json }}

runs:
  using: composite
  steps:
    # The keys reach only the step that runs ddroles, never the download or the build.
    - id: download
      name: Download the release
      shell: bash
      run: '"$GITHUB_ACTION_PATH/action/install.sh" download'
      env:
        ACTION_REPOSITORY: ${{ github.action_repository }}

    - id: cache
      name: Restore an earlier build
      if: steps.download.outputs.cache-key != ''
      uses: actions/cache/restore@v5
      with:
        path: ${{ runner.temp }}/ddroles
        key: ${{ steps.download.outputs.cache-key }}

    - name: Build from source
      if: steps.download.outputs.cache-key != ''
      shell: bash
      run: '"$GITHUB_ACTION_PATH/action/install.sh" build'

    # At once, since a job that finds drift or holds a change may fail.
    - name: Save the build
      if: steps.download.outputs.cache-key != '' && steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v5
      with:
        path: ${{ runner.temp }}/ddroles
        key: ${{ steps.download.outputs.cache-key }}

    - id: run
      name: Run ddroles
      if: inputs.command != 'install'
      shell: bash
      run: exec "$GITHUB_ACTION_PATH/action/run.sh" # a cancelled job signals only the step's own process
      env:
        INPUT_API_KEY: ${{ inputs.api-key }}
        INPUT_APP_KEY: ${{ inputs.app-key }}
        INPUT_BEARER_TOKEN: ${{ inputs.bearer-token }}
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_FILES: ${{ inputs.files }}
        INPUT_SITE: ${{ inputs.site }}
        INPUT_SNAPSHOT: ${{ inputs.snapshot }}
        INPUT_BASE_REF: ${{ inputs.base-ref }}
        INPUT_APPROVE: ${{ inputs.approve }}
        INPUT_ONLY_EXPIRED: ${{ inputs.only-expired }}
        INPUT_EVENT: ${{ inputs.event }}
        INPUT_STRICT: ${{ inputs.strict }}
        INPUT_ALLOW: ${{ inputs.allow }}
        INPUT_INVITE_PENDING: ${{ inputs.invite-pending }}
        INPUT_NAME: ${{ inputs.name }}
        GITHUB_TOKEN: ${{ inputs.github-token }}

    - name: Report
      if: inputs.command != 'install'
      shell: bash
      run: '"$GITHUB_ACTION_PATH/action/report.sh"'
      env:
        GITHUB_TOKEN: ${{ inputs.github-token }}
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_COMMENT: ${{ inputs.comment }}
        INPUT_ISSUE: ${{ inputs.issue }}
        INPUT_NAME: ${{ inputs.name }}
        EXIT_CODE: ${{ steps.run.outputs.exit-code }}
        REPORT: ${{ steps.run.outputs.report }}
