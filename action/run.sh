#!/usr/bin/env bash
# Runs ddroles and sets the action's outputs. report.sh fails the job, after it has told the pull request why.
set -euo pipefail

# shellcheck source=action/github.sh
source "$GITHUB_ACTION_PATH/action/github.sh"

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
  *) refuse "The input command must be plan, apply, drift, validate or install." ;;
esac

# Without --file, ddroles says so if other roles files lie beside the default.
[[ $INPUT_FILES == roles.yaml ]] && is_default=true || is_default=false
if [[ $INPUT_FILES == roles.yaml && ! -e roles.yaml && -d roles ]]; then INPUT_FILES=roles; fi
paths=()
while read -r path || [[ -n $path ]]; do
  [[ -z $path ]] || paths+=("$path")
done <<< "${INPUT_FILES//$'\r'/}"
((${#paths[@]})) || refuse "The input files is empty."
$is_default || arguments+=("${paths[@]/#/--file=}")
arguments+=(--format=markdown)

[[ -z $INPUT_SITE ]] || arguments+=("--site=$INPUT_SITE")
[[ -z $INPUT_SNAPSHOT ]] || arguments+=("--snapshot=$INPUT_SNAPSHOT")
while read -r fingerprint; do
  [[ -z $fingerprint ]] || arguments+=("--approve=$fingerprint")
done < <(tr -s ', \r' '\n' <<< "$INPUT_APPROVE")
if is_on only-expired "$INPUT_ONLY_EXPIRED"; then arguments+=(--only-expired); fi
if is_on invite-pending "$INPUT_INVITE_PENDING"; then arguments+=(--invite-pending); fi
if is_on event "$INPUT_EVENT"; then arguments+=(--event); fi
if is_on strict "$INPUT_STRICT"; then arguments+=(--strict); fi
while read -r code; do
  [[ -z $code ]] || arguments+=("--allow=$code")
done < <(tr -s ', \r' '\n' <<< "$INPUT_ALLOW")

base=$INPUT_BASE_REF
[[ $INPUT_COMMAND == plan || $INPUT_COMMAND == apply ]] || base=
[[ $base != last-applied ]] || base=$(last_applied "${paths[@]}")
if [[ -n $base ]]; then
  base=$(git rev-parse --quiet --verify --end-of-options "$base^{commit}") ||
    refuse "The commit in base-ref is not in the checkout. Give actions/checkout fetch-depth: 0."
  arguments+=("--base-ref=$base")
elif [[ $INPUT_COMMAND == apply && -n $INPUT_BASE_REF ]]; then
  echo "::warning::These files have no earlier version to compare with, so nothing is held."
fi

json=$(mktemp "$RUNNER_TEMP/ddroles-json.XXXXXX")
[[ $INPUT_COMMAND == validate ]] || arguments+=("--json-out=$json")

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

# After an error that left no plan the file is empty, and so is each of these.
changes=$(jq '.changes != []' "$json")
held=$(jq 'any(.changes[]; .held)' "$json")
holds=$(jq --compact-output .holds "$json")
case $INPUT_COMMAND,$held,$code in
  *,true,3) key=unheld_fingerprint ;;
  apply,true,*) key=held_fingerprint ;;
  *) key=fingerprint ;;
esac
fingerprint=$(jq --raw-output --arg key "$key" 'select(.changes != []) | .[$key]' "$json")
printf '%s\n' "changes=$changes" "held=$held" "holds=$holds" "fingerprint=$fingerprint" "exit-code=$code" "report=$report" "json=$json" >> "$GITHUB_OUTPUT"

# A run counts as applied even if some changes were held. Otherwise the next run would treat its edits as new.
is_whole=$(jq '.blocks == [] and all(.changes[]; .status == "done" or .held)' "$json")
if [[ $INPUT_COMMAND == apply && $INPUT_BASE_REF == last-applied && $INPUT_ONLY_EXPIRED == false && $is_whole == true ]]; then
  mark_applied "${paths[@]}" || echo "::warning::Could not mark this commit as applied. That needs statuses: write."
fi
