"""The audit of a run: what fixtures cost, what leaks, and which shared values tests change."""
