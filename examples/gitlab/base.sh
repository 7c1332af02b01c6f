#!/usr/bin/env bash
# Usage: base.sh COMMIT FOLDER
# Puts ROLES as it was at the commit under FOLDER, if it was there.
set -euo pipefail

commit=$1 folder=$2
if git cat-file -e "$commit:$ROLES" 2> /dev/null; then
  git archive "$commit" -- "$ROLES" | tar -x -C "$folder"
  exit
fi

# Files that have since moved there count, or a move would leave nothing to hold.
git diff -z --name-status --find-renames=20% --diff-filter=R "$commit" HEAD -- |
  while IFS= read -r -d '' _ && IFS= read -r -d '' old && IFS= read -r -d '' new; do
    [[ $new == "$ROLES" || $new == "${ROLES%/}"/* ]] || continue
    mkdir -p "$(dirname "$folder/$new")"
    git cat-file blob "$commit:$old" > "$folder/$new"
  done
