"""What the supervising run and a probing process hand to each other."""
