"""Pictures and PSFs in and out, their metadata, and the pairing of inputs with outputs."""
