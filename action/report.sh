#!/usr/bin/env bash
# Keeps one pull-request comment or one drift issue up to date, then ends with the outcome of ddroles.
set -euo pipefail

# shellcheck source=action/github.sh
source "$GITHUB_ACTION_PATH/action/github.sh"

marker="<!-- ddroles $INPUT_COMMAND $INPUT_NAME -->"
issues=repos/$GITHUB_REPOSITORY/issues

# find_ours LIST FIELD. Anyone can write the marker, so the author counts too.
find_ours() {
  local me page=1 items found
  # A workflow's own token may not ask who it is. It writes as a bot.
  me=$(github GET user 2> /dev/null | jq --raw-output .login) || me=
  while :; do
    items=$(github GET "$1per_page=100&page=$page") || return
    found=$(jq --arg marker "$marker" --arg me "$me" --arg field "$2" \
      'map(select((.body // "" | startswith($marker)) and .pull_request == null
        and (if $me == "" then .user.type == "Bot" else .user.login == $me end)))[0][$field] // empty' <<< "$items") || return
    if [[ -n $found ]] || (($(jq length <<< "$items") < 100)); then break; fi
    page=$((page + 1))
  done
  echo "$found"
}

# send METHOD PATH FIELDS: the report, with more fields as JSON.
send() {
  jq --null-input --arg marker "$marker" --rawfile report "$REPORT" --argjson fields "$3" \
    '{body: ($marker + "\n" + $report)} + $fields' | github "$1" "$2" > /dev/null
}

comment() {
  local id
  id=$(find_ours "$issues/$1/comments?" id) || return
  if [[ -n $id ]]; then send PATCH "$issues/comments/$id" '{}'; else send POST "$issues/$1/comments" '{}'; fi
}

track_drift() {
  local number title="Datadog roles have drifted"
  [[ $INPUT_NAME == default ]] || title+=" ($INPUT_NAME)"
  number=$(find_ours "$issues?state=open&" number)
  case $EXIT_CODE,$number in
    0,) ;;
    0,*) send PATCH "$issues/$number" '{"state": "closed", "state_reason": "completed"}' ;;
    2,) send POST "$issues" "{\"title\": \"$title\"}" ;;
    2,*) send PATCH "$issues/$number" '{}' ;;
  esac
}

pull_request=$(jq '.pull_request.number // empty' "$GITHUB_EVENT_PATH")
if [[ -n $pull_request ]]; then
  if [[ $INPUT_COMMENT == true ]] && ! comment "$pull_request"; then
    echo "::warning::Could not comment. That needs pull-requests: write, which forks never get. The report is in the job's summary."
  fi
# An error says nothing about drift, so it leaves the issue as it is.
elif [[ $INPUT_COMMAND == drift && $INPUT_ISSUE == true && $EXIT_CODE == [02] ]]; then
  track_drift
  exit 0
fi
exit "$EXIT_CODE"
