"""Specifications as dicts, and an independent look at the designs that come of them."""

import tomllib

import numpy as np

from tests.reference import dense_margin, nodal_s

COAXIAL = {"technology": "coaxial", "resonator": {"z0": 7.34, "er": 92, "q": 340}}
LUMPED = {"technology": "lumped", "resonator": {"l": 8.2e-9, "q": 150}}
TEXTBOOK = {"center": 1500e6, "bandwidth": 24e6, "order": 3, "ripple": 0.1}


def band(start_mhz, stop_mhz, **limits):
    return {"from": start_mhz * 1e6, "to": stop_mhz * 1e6, **limits}


def passband(start_mhz, stop_mhz, loss, return_loss):
    return band(start_mhz, stop_mhz, max_insertion_loss=loss, min_return_loss=return_loss)


def stopband(start_mhz, stop_mhz, attenuation):
    return band(start_mhz, stop_mhz, min_attenuation=attenuation)


TABLE_1 = [passband(1492.5, 1507.5, 4, 15), stopband(1300, 1450, 25), stopband(1550, 1700, 25)]


def specification(kind=COAXIAL, mask=TABLE_1, ports=(50, 50), resonator=None, **given):
    """`resonator` replaces the kind's own."""
    table = kind | given | ({"resonator": resonator} if resonator is not None else {})
    return {"ports": dict(zip(("in", "out"), ports, strict=True)), "filter": table, "mask": mask}


def written(design):
    return tomllib.loads(design.to_toml()) | {"parameters": design.values}


def reference_margin(design):
    return dense_margin(written(design), points=501)


def loss_db(design, f):
    """Without dissipation, by the reference solver."""
    perfect = {name: value for name, value in {"Q": np.inf, "Rs": 0.0}.items() if name in design.values}
    return -20 * np.log10(np.abs(nodal_s(written(design), f, perfect)[:, 1, 0]))


def centre_and_width(design, level_db, around_hz, reach_hz):
    """Of the outermost frequencies at which the lossless circuit loses `level_db`."""
    f = np.linspace(around_hz - reach_hz, around_hz + reach_hz, 401)
    loss = loss_db(design, f)
    first, last = np.flatnonzero(loss < level_db)[[0, -1]]
    low = np.interp(level_db, loss[[first, first - 1]], f[[first, first - 1]])
    high = np.interp(level_db, loss[[last, last + 1]], f[[last, last + 1]])
    return np.sqrt(low * high), high - low


def ladder(mask, ports=(50, 50), **given):
    return specification({"technology": "lumped"}, mask, ports, **given)
