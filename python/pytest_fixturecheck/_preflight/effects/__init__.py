"""Seeing what a process does outside itself, and putting files back. Both processes use it."""
