"""The blur reader's network."""

CELL = 8
KINDS = ("sharp", "soft", "defocus", "motion")
GUIDES = ("none", "coarser", "wiener", "solver")
FIGURES = (*KINDS, "spread", "doubt", "cosine", "sine", "linear", "error", "shot_error")
SHARP_SPREAD = 0.7
