"""Several frames of one scene, restored together. Only one at a time is held beside the first."""
