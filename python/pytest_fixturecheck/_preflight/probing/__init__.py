"""A second pytest process, which sets carriers up and runs no test body."""
