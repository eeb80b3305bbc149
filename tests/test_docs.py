"""The commands and code that the docs show are run, page by page, and must print what the page says."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

import tuner

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block whose first line is a comment such as "# spec.toml" is that file. With "# Add to spec.toml", it is its end.
NAMED_FILE = re.compile(r"[#*!] (?P<adds>Add to )?(?P<name>[\w-]+\.\w+)\n")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"console", "python"} & dict(blocks(page)).keys()], ids=lambda page: page.name
)
def test_a_page_does_what_it_shows(page, cli):
    names = {}
    for language, text in blocks(page):
        if named := NAMED_FILE.match(text):
            with Path(named["name"]).open("a" if named["adds"] else "w", encoding="utf-8") as file:
                file.write(text)
        elif language == "python":
            exec(text, names)
        elif language == "toml" and "[elements]" in text and "[ports]" in text:
            tuner.check(tuner.Design.from_toml(text))
        elif language == "console":
            for command, shown in re.findall(r"^\$ tuner (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                arguments = shlex.split(command, comments=True)
                result = cli(*(match for word in arguments for match in sorted(Path().glob(word)) or [word]))
                assert result.exit_code < 2, (command, result.stderr)
                for piece in re.split(r"\.\.\.|…|\n", shown):
                    assert words(piece) in words(result.output), command


def test_the_formats_example_is_a_design_that_tunes():
    text = next(text for language, text in blocks(ROOT / "docs" / "format.md") if language == "toml")
    assert tuner.tune(tuner.Design.from_dict(tomllib.loads(text))).met


def test_links_lead_somewhere_and_the_readme_lists_each_page():
    links = {page: re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")) for page in PAGES}
    assert [link for page in PAGES for link in links[page] if not (page.parent / link).exists()] == []
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links[PAGES[0]])


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_headings_find_them(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8"))
    assert [(file, name) for file, name in links if name not in anchors(page.parent / file if file else page)] == []


def test_each_public_name_exists_and_is_documented():
    listed = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in tuner.__all__ if f"`{name}`" not in listed or not getattr(tuner, name).__doc__] == []


def test_pages_and_studies_import_only_what_is_public():
    programs = [text for page in PAGES for language, text in blocks(page) if language == "python"]
    programs += [study.read_text(encoding="utf-8") for study in (ROOT / "studies").glob("*.py")]
    used = {name for text in programs for name in re.findall(r"(?<![\w/.])tuner(?:\.| import )(\w+)", text)}
    assert {"load", "synthesis"} <= used <= set(tuner.__all__)


@pytest.mark.parametrize(("study", "answer"), [("textbook_response", "2.834 dB"), ("parasitics_undone", "mask is met")])
def test_a_study_answers_its_question(study, answer, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    runpy.run_path(str(ROOT / "studies" / f"{study}.py"))
    assert answer in capsys.readouterr().out
    assert (tmp_path / "build" / "studies" / f"{study}.png").read_bytes().startswith(b"\x89PNG")
