- id: ddroles-validate
  name: ddroles validate
  description: Check Datadog roles files without credentials or network.
  entry: ddroles validate
  language: rust
  # The files only make sense together, so all of them are checked when any changes.
  pass_filenames: false
  files: \.ya?ml$
