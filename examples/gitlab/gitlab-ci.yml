# Plans each merge request, applies each merge, and checks drift and expiry on a schedule. Its scripts are in .gitlab/.
spec:
  inputs:
    job:
      description: What a schedule, or a pipeline that is started by hand, does
      options: [apply, drift, expiry]
      default: apply
    approve:
      description: The fingerprints of refused or held changes to let through, with commas between them
      regex: ^([0-9a-f]{16}(, ?[0-9a-f]{16})*)?$
      default: ""
---
variables:
  DDROLES_GIT: $CI_SERVER_URL/your-org/ddroles
  DDROLES_VERSION: 0.3.0 # its release is downloaded
  DDROLES_REV: main # is built if there is no such release; pin a commit
  ROLES: roles.yaml # files or folders, one on each line, as in `changes` below
  DDROLES_JOB: $[[ inputs.job ]]
  APPROVE: $[[ inputs.approve ]]

# No cache: a merge request's job could put its own binary there, for a job with the write key to run.
.ddroles:
  image: rust:1.95
  before_script:
    - command -v jq > /dev/null || (apt-get update -qq && apt-get install -qq --yes jq)
    - installed=$(mktemp -d)
    - bash .gitlab/install.sh "$installed"
    - export PATH="$installed/bin:$PATH"
    - mapfile -t roles <<< "$ROLES"

.write:
  extends: .ddroles
  resource_group: ddroles-write # one writer at a time
  environment: datadog # the scope of the key that can write
  variables:
    GIT_DEPTH: "0"

plan:
  extends: .ddroles
  interruptible: true
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
      changes: [roles.yaml]
  variables:
    GIT_DEPTH: "0"
  script:
    - |
      if [ -z "$DD_API_KEY" ] || [ -z "$DD_READ_APP_KEY" ]; then
        echo "This merge request has no keys. In the CI/CD settings, unprotect DD_API_KEY, DD_READ_APP_KEY and DD_SITE."
        exit 1
      fi
      # Plan what merging would give. A branch that is behind would seem to undo what has been merged since.
      git fetch --quiet origin "$CI_MERGE_REQUEST_TARGET_BRANCH_NAME"
      git -c user.name=ci -c user.email=ci@example.com merge --quiet --no-edit FETCH_HEAD
      code=0
      DD_APP_KEY=$DD_READ_APP_KEY ddroles plan "${roles[@]/#/--file=}" --base-ref=FETCH_HEAD --format markdown > report.md || code=$?
      cat report.md
      bash .gitlab/report.sh note report.md || echo "Could not comment; the report is above."
      exit "$code"

apply:
  extends: .write
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "push"
      changes: [roles.yaml]
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "web" && $DDROLES_JOB == "apply"
  script:
    # So that retrying an old job cannot bring old roles back.
    - git fetch --quiet origin "$CI_DEFAULT_BRANCH" && git checkout --quiet FETCH_HEAD || exit
    - |
      # Against the files as last applied, what someone took away in Datadog is held, not given back.
      commit=$(bash .gitlab/applied.sh find) || exit
      json=$(mktemp) code=0
      if [ -n "$commit" ]; then
        set -- "--base-ref=$commit"
      else
        echo "These files have no earlier version to compare with, so nothing is held."
      fi
      DD_APP_KEY=$DD_WRITE_APP_KEY ddroles apply --yes "${roles[@]/#/--file=}" "$@" "--json-out=$json" ${APPROVE:+"--approve=$APPROVE"} || code=$?
      bash .gitlab/applied.sh mark "$json" || echo "Could not record this commit as applied."
      exit "$code"

drift:
  extends: .ddroles
  resource_group: ddroles-drift
  rules:
    - if: $CI_PIPELINE_SOURCE =~ /^(schedule|web)$/ && $DDROLES_JOB == "drift"
  script:
    - |
      code=0
      DD_APP_KEY=$DD_READ_APP_KEY ddroles drift "${roles[@]/#/--file=}" --format markdown > report.md || code=$?
      cat report.md
      case $code in
        0) bash .gitlab/report.sh close report.md ;;
        2) bash .gitlab/report.sh open report.md ;;
        *) exit "$code" ;;
      esac

expiry:
  extends: .write
  # As a deployment, this job would make GitLab drop a waiting apply as outdated.
  environment: {name: datadog, action: access}
  rules:
    - if: $CI_PIPELINE_SOURCE =~ /^(schedule|web)$/ && $DDROLES_JOB == "expiry" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  script:
    # While this job waited its turn, a merge may have extended someone's time.
    - git fetch --quiet origin "$CI_DEFAULT_BRANCH" && git checkout --quiet FETCH_HEAD || exit
    - DD_APP_KEY=$DD_WRITE_APP_KEY ddroles apply --yes --only-expired "${roles[@]/#/--file=}"
