"""The id of a fixture as an argument of pytest: it selects the tests that need the fixture."""
