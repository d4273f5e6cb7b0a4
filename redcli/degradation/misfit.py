from redcli.degradation.noise_estimate import white_noise


def level(samples, optics):
    return max(white_noise(samples), 1.0 / 255)


def compression(table):
    return float(table[:4, :4].mean()) / 12**0.5
