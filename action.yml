name: ddroles
description: Plan, apply or check Datadog roles kept as YAML, and report in the pull request or an issue.
branding:
  icon: lock
  color: purple

inputs:
  command:
    description: plan, apply, drift or validate.
    default: plan
  files:
    description: Roles files or folders, one per line, relative to the workspace.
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
    description: For plan, the commit whose files are the base. On a pull request, HEAD^1 with fetch-depth 2.
    required: false
  approve:
    description: For apply, the fingerprint of a plan to let past large_removal and role_in_use.
    required: false
  only-expired:
    description: For apply, only remove expired members.
    default: "false"
  event:
    description: For drift, also post a Datadog event.
    default: "false"
  strict:
    description: Make every warning an error.
    default: "false"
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
    description: The token for comments and issues.
    default: ${{ github.token }}

outputs:
  changes:
    description: Whether the plan has changes, true or false. Empty for validate, and after an error that left no plan.
    value: ${{ steps.run.outputs.changes }}
  fingerprint:
    description: The plan's fingerprint, if it has changes.
    value: ${{ steps.run.outputs.fingerprint }}
  exit-code:
    description: The exit code of ddroles.
    value: ${{ steps.run.outputs.exit-code }}
  report:
    description: The path of the Markdown report.
    value: ${{ steps.run.outputs.report }}

runs:
  using: composite
  steps:
    - id: source
      name: Identify this version
      shell: bash
      run: '"$GITHUB_ACTION_PATH/action/install.sh" key'

    - name: Restore the binary
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/ddroles
        key: ddroles-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.key }}

    # The keys reach only the next step, never the build.
    - name: Install
      shell: bash
      run: '"$GITHUB_ACTION_PATH/action/install.sh" binary'

    - id: run
      name: Run ddroles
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

    - name: Report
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
