"""The reference in docs/python.md gives each public function as it is."""

import inspect
import re
from functools import reduce
from pathlib import Path

import tuner

PAGE = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
LISTED = "".join(re.findall(r"^```text\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
SHOWN = dict(re.findall(r"^([\w.]+)(\(.*\))$", re.sub(r"\n +", " ", LISTED), re.MULTILINE))


def bare_signature(name):
    """Without annotations or `self`, and with a default that is a function as `...`."""
    parameters = inspect.signature(reduce(getattr, name.split("."), tuner)).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return re.sub(r"<function .*?>", "...", str(inspect.Signature(bare)))


def test_each_signature_is_the_true_one():
    assert {name: bare_signature(name) for name in SHOWN} == SHOWN


def test_each_public_function_has_one():
    functions = {name for name in tuner.__all__ if inspect.isfunction(getattr(tuner, name))}
    assert "tune" in functions
    assert functions | {f"synthesis.{name}" for name in tuner.synthesis.__all__} <= set(SHOWN)
