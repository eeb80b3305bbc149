"""How long `tuner.synthesize` takes to go from a mask to a finished design."""

from collections.abc import Iterator
from functools import partial

import tuner
from benchmarks.harness import Figure, seconds, spread

STEEP = {
    "filter": {"technology": "coaxial", "resonator": {"z0": "10 ohm", "er": 38, "q": 5000}},
    "mask": [
        {"from": "1490 MHz", "to": "1510 MHz", "max_insertion_loss": "4 dB", "min_return_loss": "18 dB"},
        {"from": "1300 MHz", "to": "1486 MHz", "min_attenuation": "60 dB"},
        {"from": "1514 MHz", "to": "1700 MHz", "min_attenuation": "60 dB"},
    ],
}
WIDE = {
    "filter": {"technology": "lumped", "resonator": {"l": "150 nH", "q": 100}},
    "mask": [
        {"from": "30 MHz", "to": "88 MHz", "max_insertion_loss": "1.5 dB", "min_return_loss": "12 dB"},
        {"from": "4.5 MHz", "to": "15 MHz", "min_attenuation": "30 dB"},
        {"from": "170 MHz", "to": "238 MHz", "min_attenuation": "30 dB"},
    ],
}
EXAMPLES = ("coax-mask", "lumped", "lowpass-40m", "lowpass-2m", "bandstop-fm", "highpass-am", "bandpass-ladder")
ORDER_20 = {
    "filter": {
        "technology": "matrix",
        "center": "2 GHz",
        "bandwidth": "40 MHz",
        "order": 20,
        "return_loss": "22 dB",
        "zeros": ["1975 MHz", "1978 MHz", "2022 MHz", "2026 MHz", {"omega": 0, "sigma": 1}],
        "topology": "1-3,4-6,8-11,8-10,14-16,18-20",
    }
}


def run() -> Iterator[Figure]:
    cases = {f"{name}-spec": tuner.example(f"{name}-spec") for name in EXAMPLES}
    cases["matrix-mask-spec"] = tuner.example("matrix-mask-spec")
    for name, specification in (cases | {"a steep mask": STEEP, "a wide band of coupled resonators": WIDE}).items():
        job = partial(tuner.synthesize, specification)
        result = job()
        coils = sum(element.type == "inductor" for element in result.design.elements.values())
        note = f"order {result.order}, {f'{coils} coils, ' * bool(coils)}margin {result.margin_db:+.2f} dB"
        yield spread(f"design from {name}", [seconds(job) for _ in range(3)], "s", "lower", note)
    matrix = partial(tuner.synthesize, ORDER_20)
    yield spread("a coupling matrix of order 20 in five sections", [seconds(matrix) for _ in range(3)], "s", "lower")
