"""Contracts: `@fixturecheck` and the validators."""
