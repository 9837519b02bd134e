"""Helpers for parametrizing tests and fixtures."""
