"""Figures about a run, and the forms that they are shown and saved in."""
