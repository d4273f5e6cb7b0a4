"""From an array and settings to a result: presets, colour and tiles."""
