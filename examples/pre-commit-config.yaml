# Merge into .pre-commit-config.yaml. It needs no credentials.
repos:
  - repo: https://git.example.com/your-org/ddroles
    rev: COMMIT # a commit's hash
    hooks:
      - id: ddroles-validate
        args: [--file, roles.yaml] # add --snapshot, org.json to check names too
