"""How long `tuner.synthesize` takes to go from a mask to a polished design."""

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


def run() -> Iterator[Figure]:
    cases = {name: tuner.example(name) for name in ("coax-mask-spec", "lumped-spec")} | {"a steep mask": STEEP}
    for name, specification in cases.items():
        job = partial(tuner.synthesize, specification)
        result = job()
        note = f"order {result.order}, margin {result.margin_db:+.2f} dB"
        yield spread(f"design from {name}", [seconds(job) for _ in range(5)], "s", "lower", note)
