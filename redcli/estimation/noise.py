"""Measuring the noise in samples of a picture."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from redcli.arrays import Array, Image
from redcli.fidelity.srgb import OPPONENT

_PATCH = 7  # Larger patches tell noise from texture better, but fewer of them are calm.
_MOST_PATCHES = 40_000  # More cost time and no longer change the estimate.
_ORDER = np.add.outer(np.arange(8), np.arange(8))


def brightness(sample: Image) -> Image:
    """The mean of the channels, scaled so that independent noise keeps its deviation."""
    return (
        sample if sample.ndim == 2 else (sample[..., 0] + sample[..., 1] + sample[..., 2]) / 3**0.5
    )


def tint(sample: Image) -> Image:
    """From green to magenta, where a scene has least. Independent noise keeps its deviation."""
    return sample @ OPPONENT[2]


def channel_mean(image: Image) -> Image:
    return image if image.ndim == 2 else brightness(image) / 3**0.5


def mean_level(samples: list[Image]) -> float:
    return float(np.mean([sample.mean() for sample in samples]))


def rough_noise(plane: Image) -> float:
    """White noise's deviation, quickly: the median of the finest detail, where there is any."""
    if min(plane.shape) < 3:
        return 0.0
    detail = np.abs(np.diff(np.diff(plane, 2, 0), 2, 1))[::2]
    detail = detail[detail > 0]
    return float(np.median(detail)) / 6 / 0.6745 if detail.size else 0.0


def noise_of_the_brightest(samples: list[Image], noise: float) -> float:
    """How much the variance grows for each unit of light above 0, from the brightest few pixels."""
    planes = [channel_mean(sample) for sample in samples]
    levels = np.array([ndimage.uniform_filter(plane, 3)[1:-1, 1:-1] for plane in planes])
    details = np.array([np.diff(np.diff(plane, 2, 0), 2, 1) for plane in planes])
    brightest = levels >= np.quantile(levels, 0.99)
    variance = (float(np.median(np.abs(details[brightest]))) / 6 / 0.6745) ** 2
    return max(variance - noise**2, 0) / max(float(np.median(levels[brightest])), noise)


def patches(samples: list[Image], side: int) -> Image:
    """Square patches, one a row, without those that are clipped or blank and so show no noise."""
    planes = [brightness(sample) for sample in samples]
    stride = max(1, int(np.ceil((sum(plane.size for plane in planes) / _MOST_PATCHES) ** 0.5)))
    found = np.concatenate(
        [
            sliding_window_view(p, (side, side))[::stride, ::stride].reshape(-1, side**2)
            for p in planes
        ]
    )
    low, high = found.min(), found.max()
    clipped = ((found == low) | (found == high)).sum(1) > 1
    return found[~clipped] if (~clipped).sum() > max(4 * side**2, 0.05 * len(found)) else found


def _noise_floor(rows: Image) -> float:
    """The mean of the least principal variances that are as even as noise (Chen et al., 2015)."""
    centred = rows - rows.mean(1, keepdims=True)
    variances = np.linalg.eigvalsh(
        np.einsum("ni,nj->ij", centred, centred, optimize=True).astype(float) / len(rows)
    )[1:]
    for count in range(len(variances), 0, -1):
        if variances[:count].mean() <= np.median(variances[:count]):
            break
    return float(max(variances[:count].mean(), 0))


def _flattest_blocks(samples: list[Image], chosen_on: Image, share: float) -> Image:
    """The squared DCT coefficients of the 8×8 blocks that have least in those `chosen_on`."""
    power = fft.dctn(patches(samples, 8).reshape(-1, 8, 8), axes=(1, 2), norm="ortho") ** 2
    flatness = power[:, chosen_on].mean(1)
    return power[flatness <= np.quantile(flatness, min(1, max(share, 150 / len(power))))]


def calmest_noise(samples: list[Image], order: int = 9) -> float:
    """The deviation of the DCT coefficients from `order` up, in the calmest blocks.

    The method is that of Ponomarenko et al., 2007.
    """
    calmest = _flattest_blocks(samples, (_ORDER > 0) & (order > _ORDER), 0.02)
    return float(calmest[:, order <= _ORDER].mean()) ** 0.5


def white_noise(samples: list[Image]) -> float:
    """The deviation of noise that is independent from pixel to pixel."""
    side = min(_PATCH, min(samples[0].shape[:2]) // 4)
    if side < 2:
        return 0.0
    rows = patches(samples, side)
    variance = _noise_floor(rows)
    spread = rows.var(1)
    for _ in range(2):
        # Texture passes for noise, so look again where there is little more than noise.
        limit = max(
            2.5 * variance, float(np.quantile(spread, min(1, max(0.25, 30 * side**2 / len(rows)))))
        )
        variance = min(variance, _noise_floor(rows[spread <= limit]))
    if side == _PATCH:
        # A few calm spots show that the rest is texture, but only if they are far calmer: real
        # noise varies with brightness, and too low a level costs most.
        variance = min(variance, 2.5 * calmest_noise(samples) ** 2)
    return float(variance**0.5)


def _variance_by_level(samples: list[Image]) -> tuple[Array, Array]:
    """The mean level and the finest detail's variance, in each tenth of the picture by level."""
    planes = [plane for sample in samples for plane in np.atleast_3d(sample).transpose(2, 0, 1)]
    windows = [sliding_window_view(plane, (8, 8))[::4, ::4].reshape(-1, 8, 8) for plane in planes]
    blocks = np.concatenate(windows)
    # A fourth difference in both directions, which leaves little of a scene. Its gain is 6².
    variance = np.mean(np.diff(np.diff(blocks, 2, 1), 2, 2) ** 2, (1, 2)) / 36
    level = blocks.mean((1, 2))
    groups = np.array_split(np.argsort(level), min(10, len(level)))
    levels = np.array([level[group].mean() for group in groups])
    variances = np.array([1.06 * np.median(variance[group]) for group in groups])
    return levels, variances


def grows_with_light(samples: list[Image]) -> bool:
    levels, variances = _variance_by_level(samples)
    return bool(variances[-1] > 3 * variances[0] and np.corrcoef(levels, variances)[0, 1] > 0.9)


def photon_gain(samples: list[Image], zero: float) -> tuple[float, float]:
    """The worth of one photon and the level of no light, from how the variance grows with level.

    The dark level is taken as `zero` unless the picture's own range shows another.
    """
    if min(samples[0].shape[:2]) < 16:
        return 1e-6, zero
    levels, variances = _variance_by_level(samples)
    if len(levels) > 2 and np.ptp(levels) > 0 and variances.min() > 0:
        gain, intercept = np.polyfit(levels, variances, 1, w=1 / variances)
        if gain > 0 and variances.max() > 2 * variances.min():
            return float(gain), float(-intercept / gain)
    return max(float(variances.sum() / max((levels - zero).sum(), 1e-9)), 1e-9), zero
