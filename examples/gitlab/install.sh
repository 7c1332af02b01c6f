#!/usr/bin/env bash
# Usage: install.sh FOLDER
# Puts the release DDROLES_VERSION in FOLDER/bin. Where there is none, it builds DDROLES_REV.
set -euo pipefail

# Away from the checkout's Cargo configuration, and without the keys.
cd "$1"
unset "${!DD_@}" DDROLES_GITLAB_TOKEN

release=${DDROLES_RELEASES:-${DDROLES_GIT%.git}/releases/download}/v$DDROLES_VERSION
archive=ddroles-$(uname -m)-unknown-linux-gnu.tar.gz

# fetch FILE: prints the HTTP status. A login page in place of the file counts as 404.
fetch() {
  local answer
  answer=$(curl --silent --show-error --location --retry 2 --max-time 120 --output "$1" --write-out '%{http_code} %{url_effective}' "$release/$1") || true
  if [[ ${answer%%\?*} == */@(users/sign_in|login) ]]; then echo 404; else echo "${answer%% *}"; fi
}

refuse() {
  echo "$1" >&2
  exit 1
}

status=$(fetch "$archive")
if [[ $status == 404 ]]; then
  echo "There is no release $DDROLES_VERSION, so it is built from source."
  exec cargo install --locked --git "$DDROLES_GIT" --rev "$DDROLES_REV" --root "$PWD"
fi
[[ $status == 200 ]] || refuse "Could not fetch $release/$archive: status $status."
[[ $(fetch SHA256SUMS) == 200 ]] || refuse "Could not fetch the checksum of $archive."
grep --quiet --line-regexp --fixed-strings "$(sha256sum "$archive")" SHA256SUMS || refuse "The checksum of $archive is wrong, so it is not run."
mkdir bin
tar -xzf "$archive" -C bin
