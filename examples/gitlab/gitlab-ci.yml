# Copy to .gitlab-ci.yml, and report.sh to .gitlab/report.sh. docs/ci.md lists the variables and schedules.
variables:
  DDROLES_GIT: https://git.example.com/your-org/ddroles
  DDROLES_REV: COMMIT # a commit's hash; it is also the cache key
  ROLES: roles.yaml # a file or a folder
  APPROVE:
    value: ""
    description: The fingerprint of the plan to let past large_removal or role_in_use

.ddroles:
  image: rust:1.95
  cache:
    key: ddroles-$DDROLES_REV
    paths: [.ddroles-install]
  before_script:
    - apt-get update -qq && apt-get install -qq --yes jq
    # Away from the checkout's Cargo configuration, and without the keys.
    - |
      [ -x .ddroles-install/bin/ddroles ] || (cd / && unset DD_API_KEY DD_READ_APP_KEY DD_WRITE_APP_KEY DDROLES_GITLAB_TOKEN &&
        cargo install --locked --git "$DDROLES_GIT" --rev "$DDROLES_REV" --root "$CI_PROJECT_DIR/.ddroles-install")
    - export PATH="$CI_PROJECT_DIR/.ddroles-install/bin:$PATH"

.write:
  extends: .ddroles
  resource_group: ddroles-write # one writer at a time
  environment: datadog # the scope of the key that can write

plan:
  extends: .ddroles
  interruptible: true
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
      changes: [$ROLES, $ROLES/**/*]
  variables:
    GIT_DEPTH: "0"
  script:
    - |
      # Plan what merging would give. A branch that is behind would seem to undo what has been merged since.
      git fetch --quiet origin "$CI_MERGE_REQUEST_TARGET_BRANCH_NAME"
      git -c user.name=ci -c user.email=ci@example.com merge --quiet --no-edit FETCH_HEAD
      base=$(mktemp -d) code=0
      if git cat-file -e "FETCH_HEAD:$ROLES" 2> /dev/null; then
        git archive FETCH_HEAD -- "$ROLES" | tar -x -C "$base"
        set -- "--base=$base/$ROLES"
      fi
      DD_APP_KEY=$DD_READ_APP_KEY ddroles plan "--file=$ROLES" "$@" --format markdown > report.md || code=$?
      cat report.md
      bash .gitlab/report.sh note report.md || echo "Could not comment; the report is above."
      exit "$code"

apply:
  extends: .write
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "push"
      changes: [$ROLES, $ROLES/**/*]
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $CI_PIPELINE_SOURCE == "web"
  script:
    # So that retrying an old job cannot bring old roles back.
    - git fetch --quiet origin "$CI_DEFAULT_BRANCH" && git checkout --quiet FETCH_HEAD || exit
    - DD_APP_KEY=$DD_WRITE_APP_KEY ddroles apply --yes "--file=$ROLES" ${APPROVE:+"--approve=$APPROVE"}

drift:
  extends: .ddroles
  resource_group: ddroles-drift
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" && $DDROLES_JOB == "drift"
  script:
    - |
      code=0
      DD_APP_KEY=$DD_READ_APP_KEY ddroles drift "--file=$ROLES" --format markdown > report.md || code=$?
      cat report.md
      case $code in
        0) bash .gitlab/report.sh close report.md ;;
        2) bash .gitlab/report.sh open report.md ;;
        *) exit "$code" ;;
      esac

expiry:
  extends: .write
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" && $DDROLES_JOB == "expiry" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  script:
    - DD_APP_KEY=$DD_WRITE_APP_KEY ddroles apply --yes --only-expired "--file=$ROLES"
