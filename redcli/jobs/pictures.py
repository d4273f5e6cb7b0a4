"""Between files and arrays: how a command reads its pictures and writes its results."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from redcli.arrays import Image
from redcli.errors import RedError
from redcli.files import comparing, compositing, holes, units
from redcli.files.formats import DEFAULT_QUALITY, WRITTEN
from redcli.files.limits import DENSE_SHARE, MAX_PIXELS
from redcli.files.picture import Frame, Picture, Window
from redcli.files.planning import Task
from redcli.files.provenance import History
from redcli.files.quiet import listed
from redcli.files.reading import read_picture
from redcli.files.writing import Encoding, encode_picture
from redcli.report.metrics import Scored
from redcli.restore.observation import Observation, observe

_HEADROOM = 2  # In a wide type, noise and ringing are not clipped at full scale.


def assumed_peak(picture: Picture) -> float | None:
    """For 32- and 64-bit integers, the full scale of the narrowest usual depth that holds them.

    Such types are what arithmetic leaves behind, and their own maximum would make any noise level
    enormous and any PSNR perfect. None where the type's full scale stands.
    """
    if not picture.step or picture.frames[0].pixels.itemsize <= 2:
        return None
    largest = max(max(int(f.pixels.max()), -int(f.pixels.min())) for f in picture.frames)
    peaks = (2.0**bits - 1 for bits in (8, 16, 32))
    return next((peak for peak in peaks if largest / _HEADROOM <= peak < picture.full_scale), None)


def opacity(alpha: Image | None, missing: Image | None, full_scale: float) -> Image | None:
    """Alpha that hides missing pixels too, so that they are neither fitted nor scored."""
    if missing is None:
        return alpha
    return np.where(missing, 0, np.float32(full_scale) if alpha is None else alpha)


@dataclass(frozen=True)
class IoOptions:
    """The flags about files."""

    peak: float | None = None
    max_pixels: int = MAX_PIXELS
    depth: str | None = None
    quality: int = DEFAULT_QUALITY
    skip_existing: bool = False
    strip: bool = False
    dpi: float | None = None

    def read(self, source: Path | None, enlargement: float = 1, mask: bool = False) -> Picture:
        """None is standard input. The pixel limit holds for the picture once enlarged."""
        if source is None and (sys.stdin is None or sys.stdin.isatty()):
            raise RedError("standard input: pipe a picture into it, or name a file")
        limit = int(self.max_pixels // enlargement**2)
        try:
            return read_picture(
                source or sys.stdin.buffer.read(), None if source else "standard input", limit, mask
            )
        except RedError as error:
            if enlargement > 1 and "--max-pixels" in str(error):
                raise RedError(
                    f"{error} (at ×{enlargement:g}, for an output of {self.max_pixels:,})"
                ) from error
            raise

    def peak_of(self, picture: Picture) -> float | None:
        """Full scale, where it is not that of the picture's type."""
        return self.peak or assumed_peak(picture)

    def observations(self, picture: Picture) -> list[Observation]:
        peak = self.peak_of(picture)
        return [
            replace(
                observe(holes.filled(frame), picture.full_scale, picture.step, peak, picture.lossy),
                alpha=opacity(frame.alpha, frame.missing, picture.full_scale),
                premultiplied=picture.premultiplied,
                jpeg_table=picture.jpeg_table,
                from_camera=picture.from_camera,
                has_units=bool(picture.units),
            )
            for frame in picture.frames
        ]

    def encoding(self, task: Task, like: Picture) -> Encoding:
        own = like.format if like.format in WRITTEN and not like.lossy else "png"
        return Encoding(
            task.format or ("tiff" if like.developed else own),
            self.depth,
            self.quality,
            self.peak_of(like),
            self.strip,
            self.dpi,
        )

    def scored(self, picture: Picture, like: Picture) -> Scored:
        """`--peak` is in the units of `like`, and so holds for any picture of the same type."""
        own, other = picture.frames[0].pixels.dtype, like.frames[0].pixels.dtype
        same = own == other or own.kind == other.kind == "f"
        peak = opaque = assumed_peak(picture) or picture.full_scale
        if same:
            peak = (self.peak_of(like) or like.full_scale) * (picture.full_scale / like.full_scale)
        if picture.units and units.keeps_values(like, own, self.peak_of(like)):
            peak = self.peak_of(like) or like.full_scale
        frames = picture.frames
        alphas = [opacity(f.alpha, f.missing, opaque) for f in frames]
        return Scored(
            [f.pixels for f in frames], peak, alphas, opaque, premultiplied=picture.premultiplied
        )

    def scored_pair(self, reference: Picture, image: Picture) -> tuple[Scored, Scored, list[str]]:
        """Both pictures, ready to be compared, and the warnings about them."""
        pictures = reference, image
        # Of an 8-bit file and a deeper one, `--peak` can only mean the deeper.
        deeper = max(pictures, key=lambda picture: picture.frames[0].pixels.itemsize)
        if image.units and units.keeps_values(reference, image.frames[0].pixels.dtype, self.peak):
            deeper = reference
        wanted, found = (self.scored(picture, deeper) for picture in pictures)
        warnings = [warning for picture in pictures for warning in picture.warnings]
        if any(
            picture.step == 0 and abs(picture.frames[0].pixels).max() > 4 * scored.peak
            for picture, scored in zip(pictures, (wanted, found), strict=True)
        ):
            warnings.append("values lie far outside full scale; set --peak, which PSNR refers to")
        layers = comparing.paired_layers(reference, image)
        others = comparing.other_differences(reference, image)
        changed = [name for name in comparing.differing_layers(reference, image) if name in layers]
        if named := others + ([listed(changed)] if changed else []):
            warnings.append(f"differs from the reference in {', '.join(named)}")
        return (
            replace(wanted, layers=[pair[0] for pair in layers.values()]),
            replace(found, layers=[pair[1] for pair in layers.values()], other_differences=others),
            warnings,
        )

    def as_written(self, data: bytes, like: Picture) -> Scored:
        written = read_picture(data, "the output", self.max_pixels * DENSE_SHARE)
        written = compositing.in_data_window(written, like)
        return self.scored(replace(written, units=like.units), like)

    def is_done(self, task: Task) -> bool:
        return self.skip_existing and task.destination is not None and task.destination.is_file()

    def encode(
        self,
        frames: Sequence[Frame],
        task: Task,
        like: Picture,
        enlargement: float,
        step: str,
        part: Window | None = None,
    ) -> tuple[bytes, list[str]]:
        """`step` says what was done, for the output's history."""
        history = None if self.strip else History(step, like.sha256)
        return encode_picture(frames, like, self.encoding(task, like), enlargement, history, part)
