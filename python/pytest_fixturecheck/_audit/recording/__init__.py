"""Runs in each process that runs tests, and leaves a `Recording`."""
