"""Pages in real Chromium, offline."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import tuner

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = "</title></script><img src=x onerror=alert(1)>"
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


def test_plots_draw_offline_with_no_error_and_users_text_stays_text(cli):
    from playwright.sync_api import sync_playwright

    text = tuner.example("coax3-parasitic").read_text(encoding="utf-8")
    text = text.replace('title = "', f'title = "{HOSTILE}').replace("Cjump ", f'"{HOSTILE}" ')
    Path("filter.toml").write_text(text, encoding="utf-8")
    for command in ("tune", "parasitics"):
        assert cli(command, "filter.toml", "--report", f"{command}.html").exit_code == 0
    complaints, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        page = browser.new_context(offline=True).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.on("request", lambda request: requests.append(request.url))

        page.goto(Path("tune.html").absolute().as_uri())
        assert page.inner_text("h1").startswith(HOSTILE)
        figure = page.locator("figure", has_text="Transmission, S21")
        assert figure.locator(".legend span").all_text_contents()[-2:] == ["as given", "tuned"]
        frame, given = figure.locator(".frame"), tuner.load("filter.toml")

        def reading(x):
            """The frequency at the pointer. The level that is shown there must be the circuit's."""
            frame.hover(position={"x": x, "y": 240})
            first, *levels = figure.locator(".readout").inner_text().replace("−", "-").splitlines()
            hertz, level = 1e6 * float(first.split()[0]), next(own for own in levels if own.endswith("as given"))
            assert float(level.split()[0]) == pytest.approx(20 * np.log10(abs(given.s([hertz])[0, 1, 0])), abs=0.02)
            return hertz

        low, high = reading(200), reading(260)
        frame.drag_to(frame, source_position={"x": 200, "y": 240}, target_position={"x": 260, "y": 240})
        assert (reading(2), reading(frame.bounding_box()["width"] - 2)) == pytest.approx((low, high), rel=2e-3)
        assert all(low < 1e6 * float(tick) < high for tick in frame.locator("text.x").all_text_contents())
        figure.get_by_text("Zoom out").click()
        assert reading(200) == low

        smith = page.locator("figure", has_text="Smith chart")
        smith.locator(".frame").hover()
        assert "Ω" in smith.locator(".readout").inner_text()

        unscripted = browser.new_context(offline=True, java_script_enabled=False).new_page()
        unscripted.goto(Path("tune.html").absolute().as_uri())
        assert unscripted.locator(".curve").first.bounding_box()["width"] > 400

        page.set_viewport_size({"width": 380, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        page.goto(Path("parasitics.html").absolute().as_uri())
        assert HOSTILE in page.locator(".bars .name").all_text_contents()
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert complaints == []
    assert [Path(url).name for url in requests] == ["tune.html", "parasitics.html"]
