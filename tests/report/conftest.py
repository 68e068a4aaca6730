import os
import shutil
from contextlib import contextmanager

import pytest

LOCAL = ("file:", "data:", "blob:")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def opened():
    """with opened(path) as page: the page in headless Chromium. It must show no error and request nothing."""
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    @contextmanager
    def open_page(path):
        page, trouble = browser.new_page(viewport={"width": 1200, "height": 1400}, offline=True), []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda request: request.url.startswith(LOCAL) or trouble.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector(".plot .main-svg")
        yield page
        page.close()
        assert trouble == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET, chromium_sandbox=os.getuid() != 0)
        yield open_page
        browser.close()
