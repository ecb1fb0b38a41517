"""Every kind of page in a real browser."""

import shutil

import pytest
from report_helpers import AWKWARD_NAMES, awkward

import roadwatt

JOBS = {
    "run": lambda: roadwatt.run(awkward(), 2, workers=1),
    "plan": lambda: roadwatt.plan(awkward(), out="plan") and roadwatt.open_results("plan"),
    "compare": lambda: roadwatt.compare(awkward(), policies=["multi-online"]),
    "validate": lambda: roadwatt.validate(awkward(), 8, workers=1),
    "sweep": lambda: roadwatt.sweep(awkward(), {"charging.minutes": [10, 20]}, workers=1),
}


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
def test_a_page_works_offline_on_a_phone_and_a_desktop(job, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the path")
    from playwright.sync_api import sync_playwright

    results = JOBS[job]()
    address, events = (results.path / "report.html").as_uri(), []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(event))
        page.on("request", lambda request: request.url == address or events.append(request.url))
        for width in (360, 1280):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(address)
            page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
            assert page.evaluate("document.documentElement.scrollWidth") == width
            assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
        assert page.locator("img").count() == len(list((results.path / "figures").iterdir())) > 0
        assert page.locator("script").count() == page.locator("#map script, script#tables").count()
        assert page.inner_text("h1") == AWKWARD_NAMES[0]
        if job == "run":
            assert set(AWKWARD_NAMES) <= set(page.locator("td").all_inner_texts())
    assert events == []
    assert all(path.is_relative_to(results.path) for path in tmp_path.rglob("*") if path.is_file())
