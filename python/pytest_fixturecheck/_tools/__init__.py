"""Tools to test fixtures, and to run pytest from a program."""
