"""Synthetic scenes with known answers. Places on the Sun are from plain geometry, not sunpy."""

import numpy as np
from astropy.io import fits
from scipy.special import expit

START = np.datetime64("2011-02-16T14:10:08", "ms")
AU, RADIUS, LIGHT = 1.495978707e11, 6.957e8, 299_792_458.0
EARTH = (0.0, -6.87, 1.478e11)
"""An observer's longitude, latitude and distance."""


def profile(t, start=200.0, rise=96.0, decay=150.0):
    return np.where(
        t < start + rise, np.clip((t - start) / rise, 0, 1), np.exp((start + rise - t) / decay)
    )


def spot_movie(heights, noise=0.5, seed=0):
    """Frames of 32 × 40 with a level of 100, and a spot of these heights at row 12, column 20."""
    rows, cols = np.indices((32, 40))
    spot = np.exp(-((rows - 12) ** 2 + (cols - 20) ** 2) / 18)
    grain = np.random.default_rng(seed).normal(0, noise, (len(heights), 32, 40))
    return 100 + np.multiply.outer(heights, spot) + grain


def _axes(observer):
    lon = np.radians(observer[0])
    towards = _unit(*observer[:2])
    west = np.array([-np.sin(lon), np.cos(lon), 0])
    return west, np.cross(towards, west), towards


def _unit(lon, lat):
    lon, lat = np.radians([lon, lat])
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def seen_at(lon, lat, observer):
    """Return the arcseconds of a place on the surface."""
    west, north, towards = _axes(observer)
    place = RADIUS * _unit(lon, lat)
    return 3600 * np.degrees(
        np.array([place @ west, place @ north]) / (observer[2] - place @ towards)
    )


def painted(lon, lat, observer, centre, scale, shape, width=1.0):
    """Return a picture of a spot that lies on the surface, ``width`` degrees in radius."""
    west, north, towards = _axes(observer)
    rows, cols = np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2
    x, y = (np.radians((c + scale * at) / 3600) for c, at in zip(centre, (cols, rows), strict=True))
    ray = np.multiply.outer(x, west) + np.multiply.outer(y, north) - towards
    ray /= np.linalg.norm(ray, axis=-1, keepdims=True)
    along = -observer[2] * ray @ towards
    inside = RADIUS**2 - observer[2] ** 2 + along**2
    hit = observer[2] * towards + (along - np.sqrt(inside.clip(0)))[..., None] * ray
    angle = np.degrees(np.linalg.norm(hit / RADIUS - _unit(lon, lat), axis=-1))
    return np.where(inside > 0, np.exp(-((angle / width) ** 2) / 2), 0)


def write_frame(path, picture, seconds, observer, centre, scale, **more):
    rows, cols = picture.shape
    cards = {"DATE-OBS": str(START + np.timedelta64(round(1000 * seconds), "ms"))}
    cards |= dict(zip(("HGLN_OBS", "HGLT_OBS", "DSUN_OBS"), observer, strict=True))
    for n, kind, size in ((1, "HPLN-TAN", cols), (2, "HPLT-TAN", rows)):
        cards |= {f"CTYPE{n}": kind, f"CUNIT{n}": "arcsec", f"CDELT{n}": scale}
        cards |= {f"CRPIX{n}": (size + 1) / 2, f"CRVAL{n}": float(centre[n - 1])}
    path.parent.mkdir(exist_ok=True)
    fits.PrimaryHDU(picture.astype(np.float32), fits.Header(cards | more)).writeto(path)


def box_around(arcseconds, centre, scale, shape, half):
    col, row = np.round((arcseconds - centre) / scale + (np.array(shape[::-1]) - 1) / 2).astype(int)
    return tuple(map(int, (row - half, row + half, col - half, col + half)))


def turned(lon, lat, days):
    """Return a longitude after some days, by Howard's law, as the moving Earth sees it."""
    sine = np.sin(np.radians(lat)) ** 2
    return lon + days * (np.degrees(86400e-6 * (2.894 - 0.428 * sine - 0.370 * sine**2)) - 1.009)


ENDS = ((10, 8), (70, 88))
SHAPES = {
    "a shell": lambda ahead, radius: np.exp(-(ahead**2) / 18),
    "a thin shell": lambda ahead, radius: np.exp(-(ahead**2) / 3),
    "a fading shell": lambda ahead, radius: np.exp(-(ahead**2) / 32) * 30 / (30 + radius),
    "a bright wake": lambda ahead, radius: expit(-ahead),
    "a dark wake": lambda ahead, radius: np.exp(-(ahead**2) / 18) - 0.4 * expit(-ahead - 6),
}


def expanding(times, speed, shape="a shell", noise=3.0, start=8):
    """A front that leaves the slit's first end at the time ``start``."""
    radius = np.hypot(*(np.indices((80, 100)) - np.array(ENDS[0])[:, None, None]))
    fronts = [SHAPES[shape](radius - speed * (t - start), radius) * (t >= start) for t in times]
    grain = np.random.default_rng(0).normal(0, noise, (len(times), 80, 100))
    return 100 + 40 * np.cos(radius / 9) + 80 * np.array(fronts) + grain
