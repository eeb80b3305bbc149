"""Pages in real Chromium, offline."""

import shutil
from pathlib import Path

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
        page.wait_for_function("document.querySelectorAll('.scatterlayer .js-line').length >= 12")
        assert page.inner_text("h1").startswith(HOSTILE)
        assert page.locator(".legendtext").all_text_contents()[:3] == ["ideal", "degraded", "tuned"]
        page.locator(".chart").first.hover()
        assert "tuned" in page.locator(".hoverlayer .legend").first.text_content()

        page.set_viewport_size({"width": 380, "height": 700})
        page.goto(Path("parasitics.html").absolute().as_uri())
        page.wait_for_selector(".barlayer .point")
        assert HOSTILE in [label.strip() for label in page.locator(".ytick").all_text_contents()]
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert complaints == []
    assert [Path(url).name for url in requests] == ["tune.html", "parasitics.html"]
