# shellcheck shell=bash
# What the action's scripts share: errors, the API, and the mark on a commit that has been applied.

refuse() {
  echo "::error::$1" >&2
  exit 1
}

[[ $INPUT_NAME =~ ^[A-Za-z0-9._-]+$ ]] || refuse "The input name takes only letters, digits, dots and dashes."
applied_mark="ddroles / applied ($INPUT_NAME)"

# github METHOD PATH, with any body on standard input. The token stays out of the process list.
github() {
  local options=(--silent --show-error --fail --max-time 60 --request "$1" --header "Accept: application/vnd.github+json")
  [[ $1 == GET ]] || options+=(--data-binary @- --header "Content-Type: application/json")
  curl "${options[@]}" --header @<(echo "Authorization: Bearer $GITHUB_TOKEN") "$GITHUB_API_URL/$2"
}

# versions PATH...: the commits that changed these, or what their links lead to, the newest first.
versions() {
  local top real paths=("$@")
  top=$(git rev-parse --show-toplevel)
  while IFS= read -r real; do
    [[ $real != "$top"/* ]] || paths+=("$real")
  done < <(find -L "$@" -type f -exec realpath {} + 2> /dev/null)
  git --literal-pathspecs rev-list --first-parent --max-count=100 HEAD -- "${paths[@]}"
}

# last_applied PATH...: the newest version with the mark. Until one has it, the commit before this version.
last_applied() {
  local commit statuses
  [[ $(git rev-parse --is-shallow-repository) == false ]] || refuse "base-ref: last-applied needs fetch-depth: 0 on actions/checkout."
  for commit in $(versions "$@"); do
    statuses=$(github GET "repos/$GITHUB_REPOSITORY/commits/$commit/status?per_page=100") ||
      refuse "Could not find the last commit that was applied. That needs statuses: write."
    if jq --exit-status --arg mark "$applied_mark" 'any(.statuses[]; .context == $mark)' <<< "$statuses" > /dev/null; then
      echo "$commit"
      return
    fi
  done
  git rev-parse --quiet --verify "$(versions "$@" | sed -n 1p)^" || true
}

# mark_applied PATH...
mark_applied() {
  jq --null-input --arg mark "$applied_mark" '{state: "success", context: $mark, description: "The base for the next apply"}' |
    github POST "repos/$GITHUB_REPOSITORY/statuses/$(versions "$@" | sed -n 1p)" > /dev/null
}
