#!/usr/bin/env bash
# Runs ddroles and sets the action's outputs. report.sh fails the job, after it has told the pull request why.
set -euo pipefail

refuse() {
  echo "::error::$1"
  exit 1
}

# A switch that is misspelt must not count as off: only-expired would become a whole apply.
is_on() {
  case $2 in
    true) return 0 ;;
    false) return 1 ;;
    *) refuse "The input $1 must be true or false." ;;
  esac
}

case $INPUT_COMMAND in
  plan | drift | validate) arguments=("$INPUT_COMMAND") ;;
  apply) arguments=(apply --yes) ;;
  *) refuse "The input command must be plan, apply, drift or validate." ;;
esac

paths=()
while read -r path || [[ -n $path ]]; do
  [[ -z $path ]] || paths+=("$path")
done <<< "${INPUT_FILES//$'\r'/}"
((${#paths[@]})) || refuse "The input files is empty."
arguments+=("${paths[@]/#/--file=}" --format=markdown)

[[ -z $INPUT_SITE ]] || arguments+=("--site=$INPUT_SITE")
[[ -z $INPUT_SNAPSHOT ]] || arguments+=("--snapshot=$INPUT_SNAPSHOT")
[[ -z $INPUT_APPROVE ]] || arguments+=("--approve=$INPUT_APPROVE")
if is_on only-expired "$INPUT_ONLY_EXPIRED"; then arguments+=(--only-expired); fi
if is_on event "$INPUT_EVENT"; then arguments+=(--event); fi
if is_on strict "$INPUT_STRICT"; then arguments+=(--strict); fi

scratch=$(mktemp -d "$RUNNER_TEMP/ddroles-run.XXXXXX")
if [[ -n $INPUT_BASE_REF && $INPUT_COMMAND == plan ]]; then
  base=$(git rev-parse --quiet --verify --end-of-options "$INPUT_BASE_REF^{commit}") ||
    refuse "The commit in base-ref is not in the checkout. Give actions/checkout fetch-depth: 2."
  for path in "${paths[@]}"; do
    # The base lacks a path that this pull request adds.
    if git cat-file -e "$base:./$path" 2> /dev/null; then
      git archive "$base" -- "$path" | tar -x -C "$scratch"
      arguments+=("--base=$scratch/$path")
    fi
  done
fi

[[ -z $INPUT_API_KEY ]] || export DD_API_KEY=$INPUT_API_KEY
[[ -z $INPUT_APP_KEY ]] || export DD_APP_KEY=$INPUT_APP_KEY
[[ -z $INPUT_BEARER_TOKEN ]] || export DD_BEARER_TOKEN=$INPUT_BEARER_TOKEN

# In the background, so that a cancelled job's signal reaches ddroles and it can finish what is in flight.
report=$(mktemp "$RUNNER_TEMP/ddroles-report.XXXXXX")
ddroles "${arguments[@]}" > "$report" &
running=$!
trap 'kill -TERM "$running"' INT TERM
code=0
wait "$running" || code=$?
if ((code > 128)); then
  code=0
  wait "$running" || code=$?
fi
[[ -s $report ]] || echo "### ddroles stopped with exit code $code; the job's log says why" > "$report"
cat "$report"

# Only the last line is read, and no name can reach that.
# shellcheck disable=SC2016
fingerprint=$(tail -n 1 "$report" | sed -n 's/^In all: .* Fingerprint: `\([0-9a-f]*\)`$/\1/p')
if [[ -n $fingerprint ]]; then changes=true; elif [[ $code == 0 && $INPUT_COMMAND != validate ]]; then changes=false; else changes=; fi
printf '%s\n' "changes=$changes" "fingerprint=$fingerprint" "exit-code=$code" "report=$report" >> "$GITHUB_OUTPUT"
