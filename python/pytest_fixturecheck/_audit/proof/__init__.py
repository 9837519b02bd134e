"""Reruns tests in other processes, to confirm findings."""
