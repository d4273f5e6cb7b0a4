"""Total variation denoising by Chambolle's method (2004), from scikit-image."""

from redcli.arrays import Image
from redcli.denoisers.contract import engine, standardised, unstandardised

WEIGHT_IN_SIGMAS = 0.65  # Higher is flatter.
STEPS = 30  # More are closer to the exact minimum, and slower.


@engine
def denoise(image: Image, sigma: float) -> Image:
    from skimage.restoration import denoise_tv_chambolle

    noisy = standardised(image, sigma, image.dtype.type)
    # A stopping rule would make the result jump as the picture changes.
    clean = denoise_tv_chambolle(noisy, WEIGHT_IN_SIGMAS, eps=0, max_num_iter=STEPS)
    return unstandardised(image, sigma, noisy, clean)
