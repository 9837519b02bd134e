"""What the user reads. This runs in the supervising run."""
