"""The drivers of `skrf.vi`: which one an analyser needs, and what each must be kept from doing."""

import importlib
import logging
import re
from typing import Any, NamedTuple

from tuner.base.errors import InputError, quoted


class Driver(NamedTuple):
    """A class of `skrf.vi.vna`, and the identities that it serves."""

    module: str
    name: str
    identity: str
    subsystem: str | None = None
    """How its SCPI commands for the first channel start. None for an analyser from before SCPI."""
    holds: str = ""
    """The setting for continuous sweeps, where the driver would let the analyser run on while its traces are read."""
    changes: tuple[str, ...] = ()
    """The other settings that a sweep may leave changed."""
    points: tuple[int, ...] = ()
    """The only lengths of an even sweep, if there is such a list."""


_KEYSIGHT = r"(keysight|agilent|hewlett)[^,]*, ?"
_PNA = _KEYSIGHT + r"(N52\d\d|E83[56]\d|E880\d|N338\d|[PM]9[38]\d\d|P50[02]\d|E5080)"
_PNA_CHANGES = ("FORM", "FORM:BORD", "MMEM:STOR:TRAC:FORM:SNP", "TRIG:SOUR", "SENS1:SWE:TIME:AUTO", "SENS1:SWE:MODE")
DRIVERS = {
    "pna": Driver("keysight", "PNA", _PNA, "SENS1", changes=_PNA_CHANGES),
    "fieldfox": Driver("keysight", "FieldFox", _KEYSIGHT + r"N99\d\d", "SENS", "INIT:CONT", ("FORM",)),
    "zna": Driver("rohde_schwarz", "ZNA", r"rohde[^,]*, ?ZNA", "SENS1", "INIT1:CONT", ("FORM", "FORM:BORD")),
    "zva": Driver("rohde_schwarz", "ZVA", r"rohde[^,]*, ?ZVA", "SENS1", "INIT1:CONT", ("FORM", "FORM:BORD")),
    "cobalt": Driver("cmt.cobalt", "Cobalt", r"(cmt|copper)[^,]*, C\d{4}", "SENS1", changes=("FORM:DATA", "TRIG:SOUR")),
    "hp8510": Driver("hp", "HP8510C", r".*HP8510", points=(51, 101, 201, 401, 801)),
    "hp8720": Driver("hp", "HP8720B", _KEYSIGHT + "8720", points=(3, 11, 21, 51, 101, 201, 401, 801, 1601)),
}


def driver_for(identity: str) -> Driver:
    for driver in DRIVERS.values():
        if re.match(driver.identity, identity, re.IGNORECASE):
            return driver
    raise InputError(
        f"scikit-rf has no driver for {quoted(identity)}; let the analyser save into a folder, and name that. "
        f"If it takes another model's commands, put that before the address: {', '.join(f'{own}:' for own in DRIVERS)}"
    )


def started(driver: Driver, resource: Any) -> Any:
    """The driver on a `resource` that is open already. By itself it would open one that has no timeout."""
    from skrf.vi.vna import VNA, ValuesFormat

    def adopt(self: Any, *_: object, **__: object) -> None:
        self._resource, self._values_fmt, self.echo = resource, ValuesFormat.ASCII, False
        self._setup_scpi()

    own = getattr(importlib.import_module(f"skrf.vi.vna.{driver.module}"), driver.name)
    # The HP 8510's driver starts with a factory preset, which would turn the calibration off.
    guarded = type(own.__name__, (own, type("Adopted", (VNA,), {"__init__": adopt})), {"reset": lambda _: None})
    # It logs each model that its authors have not tried.
    logger = logging.getLogger(own.__init__.__module__)
    logger.addFilter(_drop_all)
    try:
        analyser = guarded(resource.resource_name)
    finally:
        logger.removeFilter(_drop_all)
    if driver.subsystem is not None:
        analyser.query_format = ValuesFormat.ASCII  # some drivers take it for granted; the others choose their own
    if driver.holds:
        resource.write(f"{driver.holds} 0")
    if driver.name == "PNA":  # a sweep that was cut short has left the driver's own traces
        for trace in (name for name in analyser.ch1.measurement_names if name.startswith("CH1_SKRF_")):
            analyser.ch1.delete_measurement(trace)
    return analyser


def _drop_all(_: logging.LogRecord) -> bool:
    return False
