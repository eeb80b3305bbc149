"""What was released keeps working: its names, arguments, flags and JSON keys, and the files that users stored."""

import dataclasses
import inspect
import json
import pkgutil
import re
import shutil
import sqlite3
from collections import defaultdict
from contextlib import closing

import click
import pytest

import tuner
from tests.circuits import DATA
from tuner.circuit.mask import Limit
from tuner.cli.main import main
from tuner.tuning.fingerprint import fingerprint
from tuner.tuning.goals import GOALS

RELEASE = DATA / "released" / "75d8830"
SURFACE = json.loads((RELEASE / "surface.json").read_text(encoding="utf-8"))
NAMES, FLAGS, KEYS = defaultdict(list), defaultdict(set), defaultdict(set)
for offer in SURFACE["offers"]:
    if found := re.fullmatch(r"tuner (.* --json) (\..*)", offer):
        KEYS[found[1]].add(found[2])
    elif found := re.fullmatch(r"tuner (\w+) (-\S+)", offer):
        FLAGS[found[1]].add(found[2])
    else:
        name, place, argument = re.fullmatch(r"([\w.]+)(?:\((?:(\d+):)?(\w+)\))?", offer).groups()
        NAMES[name] += [(place, argument)] if argument else []


@pytest.fixture
def stored(cli):
    """Runs `tuner` among copies of the stored files."""
    shutil.copytree(RELEASE, ".", dirs_exist_ok=True, copy_function=shutil.copyfile)
    return cli


def paths(value, prefix=""):
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in {f"{prefix}.{key}", *paths(item, f"{prefix}.{key}")}}
    return {path for item in value for path in paths(item, f"{prefix}[]")} if isinstance(value, list) else set()


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_there_with_its_arguments(name):
    thing = pkgutil.resolve_name(name)
    if not NAMES[name]:
        return
    parameters = inspect.signature(thing).parameters
    for place, argument in NAMES[name]:
        assert parameters[argument].kind != inspect.Parameter.POSITIONAL_ONLY
        if place is not None:
            assert list(parameters)[int(place)] == argument
            assert parameters[argument].kind == inspect.Parameter.POSITIONAL_OR_KEYWORD
    added = set(parameters) - {argument for _, argument in NAMES[name]}
    assert [new for new in added if parameters[new].default is inspect.Parameter.empty] == []


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_has_its_flags(name):
    context = click.Context(main, **main.context_settings)
    command = main.get_command(context, name)
    options = command.get_params(click.Context(command, context))
    assert FLAGS[name] <= {flag for option in options for flag in (*option.opts, *option.secondary_opts)}


@pytest.mark.parametrize("line", KEYS)
def test_a_command_prints_its_json_keys(stored, line):
    assert KEYS[line] - paths(stored(*line.split()).json) == set()


@pytest.mark.parametrize(("file", "margin_db"), SURFACE["margin_db"].items())
def test_a_stored_design_means_the_same_and_is_saved_as_it_was(file, margin_db):
    design = tuner.load(RELEASE / file)
    assert tuner.check(design).margin_db == pytest.approx(margin_db, abs=1e-3)
    assert design.to_toml() == (RELEASE / file).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["coax3", "lumped", "hairpin3"])
def test_a_stored_specification_gives_as_good_a_design_of_the_same_parts(name):
    result, earlier = tuner.synthesize(RELEASE / f"{name}-spec.toml"), tuner.load(RELEASE / f"{name}-designed.toml")
    assert list(result.design.elements) == list(earlier.elements)
    assert result.margin_db > SURFACE["margin_db"][f"{name}-designed.toml"] - 0.01


def test_a_stored_search_resumes(stored):
    assert stored("tune", "start.toml", "--storage", "sqlite:///search.db", "--trials", 4).exit_code == 0
    with closing(sqlite3.connect("search.db")) as database:
        counts = [database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in ("studies", "trials")]
    assert counts == SURFACE["studies_and_trials_after_one_more"]


@pytest.mark.filterwarnings("ignore::tuner.TunerWarning")
@pytest.mark.parametrize(
    ("goal", "name"),
    [
        ("margin", "tuner-709948625a32b108"),
        ("ideal", "tuner-ded660bcfeabd1b8"),
        ("least-change", "tuner-a73117262d8ab992"),
    ],
)
def test_a_search_has_the_name_that_the_release_gave_it(goal, name):
    assert fingerprint(tuner.load(RELEASE / "every-element.toml"), f"{GOALS[goal].stored_as} 0.01") == name


def test_a_renamed_class_or_an_added_key_changes_a_fingerprint_only_where_the_key_is_set():
    design = tuner.load(RELEASE / "start.toml")
    later = dataclasses.make_dataclass("Later", [("slope", float, 0.0)], bases=(Limit,), frozen=True)

    def with_keys(**keys):
        return dataclasses.replace(design, mask=tuple(later(**vars(limit), **keys) for limit in design.mask))

    assert fingerprint(with_keys(), "") == fingerprint(design, "") != fingerprint(with_keys(slope=1.0), "")
