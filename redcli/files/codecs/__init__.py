"""One module a format, with `decode(stream, max_pixels) -> Picture` and `encode(draft) -> bytes`.

Their errors give the cause alone: `reading` puts the file's name in front.
"""
