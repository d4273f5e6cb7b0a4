"""Deconvolving a z-stack in 3-D. `pipeline.restore_volume` is the way in."""
