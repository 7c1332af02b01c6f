#!/usr/bin/env bash
# Runs ddroles for pre-commit, after building it once in pre-commit's own clone of this repository.
# pre-commit's support for Rust would build without the lock file, and so from other versions than were tested.
set -euo pipefail

clone=$(cd "$(dirname "$0")/.." && pwd)
root=$clone/target/pre-commit

if ! "$root/bin/ddroles" --version > /dev/null 2>&1; then
  # From the clone, so that the Cargo configuration of the repository that is being checked does not apply.
  (cd "$clone" && cargo install --locked --force --path . --root "$root")
fi
exec "$root/bin/ddroles" "$@"
