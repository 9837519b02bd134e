"""The `pytest11` entry point. Each feature keeps its options and hooks in its own module."""

pytest_plugins = [
    "pytest_fixturecheck._contracts.hooks",
    "pytest_fixturecheck._preflight.hooks",
    "pytest_fixturecheck._parametrize.hooks",
    "pytest_fixturecheck._tools.hooks",
]
