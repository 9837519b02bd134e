"""Looks at values and compares them, without running their code or keeping them alive."""
