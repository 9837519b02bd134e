# Both hooks check the whole suite and take no file names: a changed or deleted conftest, helper
# or config file can break any test, and a changed file need not be a test at all.
- id: fixturecheck
  name: fixturecheck
  description: Find broken pytest fixtures, with a command that pre-commit builds
  entry: fixturecheck check
  language: python
  pass_filenames: false
  always_run: true
- id: fixturecheck-system
  name: fixturecheck
  description: Find broken pytest fixtures, with the command on the PATH
  entry: fixturecheck check
  language: system
  pass_filenames: false
  always_run: true
