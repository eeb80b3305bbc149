"""The page in real Chromium."""

import re
from pathlib import Path

import numpy as np

import tuner
from tests.page.command import tuner_open
from tests.page.designs import example, long_ladder
from tuner.page.bench_screen import BenchScreen

FILE = Path("filter.toml")
HOSTILE = "</title></script><img src=x onerror=alert(1)>"


def picture(page):
    return page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")


def press(page, selector):
    page.click(selector)
    page.wait_for_selector("body[aria-busy=false]")


def widths_in(page, width):
    """Of the page's content, in a window of that width."""
    page.set_viewport_size({"width": width, "height": 700})
    return page.evaluate("[document.documentElement, document.querySelector('main')].map(e => e.scrollWidth)")


def test_drag_undo_tune_and_save(served, sliders, visit):
    listener = served(sliders())
    page = visit(listener.address)
    value, margin = page.get_by_label("Value of Ce"), page.locator("#verdict strong")
    page.wait_for_selector("#yield:not(.stale) >> text=100,000 units")
    assert (margin.inner_text(), value.input_value()) == ("−7.466 dB", "0.6384 pF")
    first = picture(page)

    box = page.get_by_role("slider", name="Ce").bounding_box()
    page.mouse.move(box["x"] + 0.38 * box["width"], box["y"] + 10)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] + 20, box["y"] + 10, steps=4)
    page.mouse.up()
    page.wait_for_selector("body[aria-busy=false]")
    moved = tuner.check(tuner.load(FILE).with_values({"Ce": 1.2e-12}))
    assert (margin.inner_text(), value.input_value()) == (f"−{-moved.margin_db:.3f} dB", "1.2 pF")
    assert picture(page) != first
    press(page, "#undo")
    assert (value.input_value(), page.get_by_role("slider", name="Ce").input_value()) == ("0.6384 pF", "376")
    assert (picture(page), page.is_disabled("#undo")) == (first, True)

    page.click("#tune")
    page.wait_for_selector("#verdict.good")
    page.keyboard.press("Control+s")
    page.wait_for_selector("text=Saved filter.toml")
    saved = tuner.load(FILE)
    assert margin.inner_text() == f"{tuner.check(saved).margin_db:+.3f} dB" == "+1.601 dB"
    page.wait_for_selector("#yield:not(.stale) >> text=100,000 units")
    assert page.inner_text("#yield strong") == f"{100 * tuner.estimate_yield(saved, brief=True).yield_:.1f} %"
    assert all(url.startswith(f"http://{listener.host}/") and url.endswith(listener.token) for url in page.urls)


def test_a_file_that_has_changed_is_kept_and_text_stays_text(served, sliders, visit):
    text = example("coax3-parasitic").replace('title = "', f'title = "{HOSTILE}')
    text = text.replace("[parameters]", f'[parameters]\n"{HOSTILE}" = 1').replace('"in"', f'"{HOSTILE}"')
    page = visit(served(sliders(text.replace("\nin = ", f'\n"{HOSTILE}" = '))).address)
    page.get_by_label("Value of Ce").fill(HOSTILE)
    page.keyboard.press("Enter")
    assert HOSTILE in page.inner_text("#refused p")
    for shown in (page.title(), *map(page.inner_text, ("h1", "#sliders", "#plots"))):
        assert HOSTILE in shown
    assert page.locator("img").count() == 1  # the page's own icon
    assert widths_in(page, 360) == [360, 360]

    FILE.write_text(theirs := example("diplexer"), encoding="utf-8")
    page.get_by_label("Value of Ce").fill("0.7")
    press(page, "#save")
    assert "another program has changed" in page.inner_text("#refused p")
    with page.expect_download() as download:
        page.click("#refused button >> text=Download a copy")
    assert tuner.load(download.value.path()).values["Ce"] == 0.7e-12
    press(page, "#reload")
    assert page.inner_text("h1").startswith("A diplexer")
    assert FILE.read_text(encoding="utf-8") == theirs


def test_many_sliders_keys_zoom_and_a_second_tab(served, sliders, visit):
    address = served(sliders(long_ladder().replace('tolerance = "1 %", ', ""))).address
    other, page = visit(address), visit(address)
    page.fill("#find", "l120")
    assert page.inner_text("#yield p") == "No part has a tolerance."
    page.get_by_role("slider").press("ArrowRight")
    other.locator(".change", has_text="+0.06 %").wait_for(state="attached")

    box = page.locator("canvas").first.bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 60)
    assert re.fullmatch(r"\d+ MHz\n−0\.\d+ dB  now\n−0\.\d+ dB  saved", page.inner_text(".readout"))
    page.mouse.down()
    page.mouse.move(box["x"] + 150, box["y"] + 60)
    page.mouse.up()
    page.wait_for_selector("body[aria-busy=false]")
    assert np.ptp(page.parts["plots"][0]["span"]) < np.ptp(other.parts["plots"][0]["span"]) / 4


def test_a_browser_without_the_token_or_with_another_host_is_refused(served, sliders, browser):
    listener = served(sliders())
    with browser.new_page() as page:
        assert page.goto(listener.address).status == 200
        for address in (listener.address.partition("?")[0], listener.address.replace("127.0.0.1", "localhost")):
            assert page.goto(address).status == 403
            assert "Use the whole address" in page.inner_text("body")


def test_following_the_advice_brings_a_simulated_unit_in(served, visit):
    with tuner.bench(tuner.load(tuner.example("coax3-trim")), "simulated:", log="record") as bench:
        page = visit(served(screen := BenchScreen(bench, "", [])).address)
        page.wait_for_selector("#verdict.bad")
        assert page.locator(".needle h2").all_inner_texts() == ["Res1", "Res2", "Res3"]
        step = bench.last.next_step
        assert page.inner_text("#advice b") == page.inner_text(".needle.next h2") == step.name
        assert ("-" in page.get_attribute(".needle.next g", "style")) == (step.value < step.target)
        page.click(f".needle.next [data-way={'up' if step.change > 0 else 'down'}]")
        for number in range(2, 12):
            page.wait_for_selector(f"text=sweep {number} ")
            if bench.last.met:
                break
            page.click("#follow")
        assert page.inner_text("#verdict strong") == "PASS"
        assert widths_in(page, 360) == [360, 360]

        screen.notify("the cable is out")
        page.wait_for_selector("body.stale >> text=the cable is out")
        page.fill("#unit", "../outside")
        press(page, "#next")
        assert page.is_visible("#refused")
        page.fill("#unit", "SN-7")
        page.keyboard.press("Enter")
        page.wait_for_selector("body:not(.stale) >> text=SN-7 · sweep 1 ")
    assert [own.name for own in Path().iterdir()] == ["record"]


def test_a_coupling_matrix_has_a_needle_for_each_entry(served, visit):
    spec = {"technology": "matrix", "center": "2 GHz", "bandwidth": "40 MHz", "order": 3, "return_loss": "20 dB"}
    with tuner.bench(tuner.synthesize({"filter": spec}).design, "simulated:two-port") as bench:
        page = visit(served(BenchScreen(bench, "", [])).address)
        page.wait_for_selector("#couplings .needle")
        assert [page.locator(f"#{kind} .needle").count() for kind in ("resonators", "couplings")] == [3, 4]
        assert page.locator(".small button:visible").count() == 0


def test_the_command_follows_a_folder(visit):
    design, f = tuner.load(tuner.example("coax3-trim")), np.linspace(1.3e9, 1.7e9, 401)
    Path("sweeps").mkdir()
    with tuner_open(tuner.example("coax3-trim"), "--source", "sweeps") as process:
        page = visit(process.address)
        page.wait_for_selector("text=Save a sweep in the folder")
        assert page.is_hidden("#follow")
        design.with_values({"l2": design.values["l2"] + 40e-6}).network(f).write_touchstone("sweeps/long")
        page.wait_for_selector("#verdict.bad")
        assert re.match(r"Res2 shorten by (3[5-9]|4[0-5])(\.\d)? µm", page.inner_text("#advice strong"))
        assert page.parts["plots"][0]["lines"][-1]["name"] == "measured"
        first = picture(page)
        design.network(f).write_touchstone("sweeps/right")
        page.wait_for_selector("#verdict.good")
        assert picture(page) != first
    page.wait_for_selector("body.offline")
    assert process.returncode == 0
