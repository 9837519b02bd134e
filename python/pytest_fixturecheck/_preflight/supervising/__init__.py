"""The user's own run, which starts the probing processes and acts on what they find."""
