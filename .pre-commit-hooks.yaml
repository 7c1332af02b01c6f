- id: ddroles-validate
  name: ddroles validate
  description: Check Datadog roles files without credentials or network.
  entry: pre-commit/ddroles.sh validate
  language: script
  # The files only make sense together, so all of them are checked when any changes.
  pass_filenames: false
  files: \.ya?ml$

- id: ddroles-validate-installed
  name: ddroles validate
  description: The same, with the ddroles on the PATH, so that nothing is built.
  entry: ddroles validate
  language: system
  pass_filenames: false
  files: \.ya?ml$
