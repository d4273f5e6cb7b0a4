"""What runs before and after the solver's plain iteration: one switch each.

`restore.config` decides where each applies, and `Method.skipped_stages` turns any off.
"""

STAGES = {
    "highlights": "puts back small lights whose streaks were clipped",
    "lamps": "lets lights be far brighter than white",
    "unclipping": "continues noise that was cut off at black or white",
    "cleaning": "removes noise that is not white before enlarging",
    "bounds": "keeps an enlargement between the file's black and white at every step",
    "margin": "looks for edges just outside the frame",
    "periodic_texture": "finds faint repeating patterns in the residual",
    "anchor": "keeps a long run from drifting",
    "last_data_step": "gives nearly noiseless data the last word",
    "deringing": "removes the ripples that the error of an estimated PSF leaves",
    "restarts": "starts a run that diverged again, assuming more noise",
}
