#!/usr/bin/env bash
# Usage: report.sh note|open|close REPORT
# Keeps one merge-request note, or one drift issue, up to date. Needs DDROLES_GITLAB_TOKEN.
set -euo pipefail

mode=$1 report=$2
marker="<!-- ddroles ${DDROLES_NAME:-default} -->"

gitlab() {
  curl --silent --show-error --fail --max-time 60 --header @<(echo "PRIVATE-TOKEN: $DDROLES_GITLAB_TOKEN") "${@:2}" "$CI_API_V4_URL/$1"
}

if [[ $mode == note ]]; then
  list=projects/$CI_PROJECT_ID/merge_requests/$CI_MERGE_REQUEST_IID/notes text=body key=id
else
  list=projects/$CI_PROJECT_ID/issues text=description key=iid
fi

# Anyone can write the marker, so the author counts too.
me=$(gitlab user | jq .id)
for ((page = 1; ; page++)); do
  items=$(gitlab "$list?state=opened&per_page=100&page=$page")
  ours=$(jq --arg marker "$marker" --argjson me "$me" \
    "map(select(.author.id == \$me and (.$text // \"\" | startswith(\$marker))))[0].$key // empty" <<< "$items")
  if [[ -n $ours ]] || (($(jq length <<< "$items") < 100)); then break; fi
done

case $mode,$ours in
  close,) exit ;;
  close,*) fields='{"state_event": "close"}' ;;
  open,) fields='{"title": "Datadog roles have drifted"}' ;;
  *) fields='{}' ;;
esac
if [[ -n $ours ]]; then method=PUT; else method=POST; fi
jq --null-input --arg marker "$marker" --rawfile report "$report" "{$text: (\$marker + \"\n\" + \$report)} + $fields" |
  gitlab "$list${ours:+/$ours}" --request "$method" --header "Content-Type: application/json" --data-binary @- > /dev/null
