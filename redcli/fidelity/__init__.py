"""Data terms: how far a picture x is from explaining the observation y."""
