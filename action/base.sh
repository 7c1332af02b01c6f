# shellcheck shell=bash
# Takes the files of the base out of git.

# extract_base COMMIT FOLDER PATH...: puts each path as it was at the commit under FOLDER, if it was there.
extract_base() {
  local commit=$1 folder=$2 path added=()
  for path in "${@:3}"; do
    if git cat-file -e "$commit:./$path" 2> /dev/null; then
      git archive "$commit" -- "$path" | tar -x -C "$folder"
    else
      added+=("$path")
    fi
  done
  # Bash 3.2 takes an empty array for an unset one.
  for path in ${added[@]+"${added[@]}"}; do
    extract_moved "$commit" "$folder" "$path"
  done
}

# extract_moved COMMIT FOLDER PATH: files that have since moved to the path, or a move would leave nothing to hold.
extract_moved() {
  local path=${3#./} old new
  path=${path%/}
  git diff -z --name-status --relative --find-renames=20% --diff-filter=R "$1" HEAD -- |
    while IFS= read -r -d '' _ && IFS= read -r -d '' old && IFS= read -r -d '' new; do
      [[ $new == "$path" || $new == "$path"/* ]] || continue
      rm -f "$2/$old"
      mkdir -p "$(dirname "$2/$new")"
      git cat-file blob "$1:./$old" > "$2/$new"
    done
}
