"""The preflight: fixtures are set up in a child process before the first test body runs."""
