#!/usr/bin/env bash
# Usage: applied.sh find | applied.sh mark JSON_REPORT
# Remembers the last commit that was applied, as a deployment to an environment that is used for nothing else.
set -euo pipefail

environment=ddroles-applied-${DDROLES_NAME:-default}

deployments() {
  curl --silent --show-error --fail --max-time 60 --header @<(echo "JOB-TOKEN: $CI_JOB_TOKEN") "${@:2}" \
    "$CI_API_V4_URL/projects/$CI_PROJECT_ID/deployments$1"
}

if [[ $1 == find ]]; then
  commit=$(deployments "?environment=$environment&status=success&order_by=id&sort=desc&per_page=1" | jq --raw-output '.[0].sha // empty')
  if [[ -n $commit ]] && git merge-base --is-ancestor "$commit" HEAD 2> /dev/null; then
    echo "$commit"
  else
    # Until one is on record, the commit before this version stands in.
    mapfile -t paths <<< "$ROLES"
    mapfile -t linked < <(find -L "${paths[@]}" -type f -exec realpath --relative-base=. {} + | grep -v '^/')
    git rev-parse --quiet --verify "$(git rev-list --first-parent --max-count=1 HEAD -- "${paths[@]}" "${linked[@]}")^" || true
  fi
# A run counts as applied even if some changes were held. Otherwise the next run would treat its edits as new.
elif [[ $(jq '.blocks == [] and all(.changes[]; .status == "done" or .held)' "$2") == true ]]; then
  jq --null-input --arg environment "$environment" --arg sha "$(git rev-parse HEAD)" --arg ref "$CI_DEFAULT_BRANCH" \
    '{$environment, $sha, $ref, tag: false, status: "success"}' |
    deployments "" --header "Content-Type: application/json" --data-binary @- > /dev/null
fi
