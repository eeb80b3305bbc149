"""A network as the text of a Touchstone file."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import skrf


def touchstone_text(network: "skrf.Network", version: str | None = None) -> str:
    """Version 1 has one impedance for all ports, so unequal ones need version 2."""
    version = version or ("1.0" if len(set(network.z0[0])) == 1 else "2.0")
    return str(network.write_touchstone(return_string=True, skrf_comment=False, form="ri", version=version))
