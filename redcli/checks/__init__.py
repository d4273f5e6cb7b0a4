"""Whether a denoiser meets the conditions that RED's theory rests on."""
