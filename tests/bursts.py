"""Frames of one scene, moved with scipy alone."""

import numpy as np
from scipy import ndimage

POSES = [((0, 0), 0), ((2.3, -3.6), 0.5), ((-4.5, 1.2), -0.4), ((1.6, 4.5), 0.2), ((-2.2, -1.9), 0)]


def moved(picture, shift, degrees=0.0):
    """The scene goes `shift` down and right at the middle, and turns about it."""
    angle, middle = np.radians(degrees), (np.array(picture.shape[:2]) - 1) / 2
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    offset = middle - turn @ (middle + shift)
    planes = np.atleast_3d(picture).astype(np.float32).transpose(2, 0, 1)
    turned = [ndimage.affine_transform(plane, turn, offset, mode="mirror") for plane in planes]
    return np.dstack(turned).reshape(picture.shape)


def hand_held(picture, count=5):
    return [moved(picture, *pose) for pose in POSES[:count]]


def noisy(frames, sigma):
    rng = np.random.default_rng(0)
    return [np.rint(rng.normal(x, sigma)).clip(0, 255).astype(np.uint8) for x in frames]


def stars(side=128, count=40):
    """The field, on a sky of 1000, and each star's place."""
    rng, field = np.random.default_rng(1), np.zeros((side, side))
    places = rng.integers(12, side - 12, (2, count))
    field[*places] = rng.uniform(2000, 20000, count)
    return 1000 + ndimage.gaussian_filter(field, 1.5), places
