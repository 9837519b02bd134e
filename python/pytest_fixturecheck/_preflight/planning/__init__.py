"""What to probe. This runs in the process that has collected the tests."""
