#!/usr/bin/env bash
# Usage: install.sh FOLDER
# Puts the release DDROLES_VERSION in FOLDER/bin. Where there is none, it builds DDROLES_REV.
set -euo pipefail

# Away from the checkout's Cargo configuration, and without the keys.
cd "$1"
unset "${!DD_@}" DDROLES_GITLAB_TOKEN

# with_token ADDRESS: a private project wants the job token in its address. No other server is sent it.
with_token() {
  if [[ $1 == "$CI_SERVER_URL"/* ]]; then
    echo "${1%%://*}://gitlab-ci-token:$CI_JOB_TOKEN@${1#*://}"
  else
    echo "$1"
  fi
}

release=${DDROLES_RELEASES:-${DDROLES_GIT%.git}/releases/download}/v$DDROLES_VERSION
archive=ddroles-$(uname -m)-unknown-linux-gnu.tar.gz

# fetch FILE: prints the HTTP status. A login page in place of the file counts as 404.
fetch() {
  local address=$release/$1 answer
  # GitLab's API takes a job token, and its web pages do not.
  [[ $address != "$CI_API_V4_URL"/* ]] || address=$(with_token "$address")
  answer=$(curl --silent --show-error --location --retry 2 --max-time 120 --output "$1" --write-out '%{http_code} %{url_effective}' "$address") || true
  if [[ ${answer%%\?*} == */@(users/sign_in|login) ]]; then echo 404; else echo "${answer%% *}"; fi
}

refuse() {
  echo "$1" >&2
  exit 1
}

status=$(fetch "$archive")
if [[ $status == 404 ]]; then
  echo "There is no release $DDROLES_VERSION, so it is built from source."
  export CARGO_NET_GIT_FETCH_WITH_CLI=true
  exec cargo install --locked --git "$(with_token "$DDROLES_GIT")" --rev "$DDROLES_REV" --root "$PWD"
fi
[[ $status == 200 ]] || refuse "Could not fetch $release/$archive: status $status."
[[ $(fetch SHA256SUMS) == 200 ]] || refuse "Could not fetch the checksum of $archive."
grep --quiet --line-regexp --fixed-strings "$(sha256sum "$archive")" SHA256SUMS || refuse "The checksum of $archive is wrong, so it is not run."
mkdir bin
tar -xzf "$archive" -C bin
