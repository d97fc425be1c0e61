"""Real Chromium, with every error that a page reports kept."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from systems import PATIENCE
from tools import tool

expect.set_options(timeout=1000 * PATIENCE)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def opened_page(**context):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET)
        page = browser.new_context(viewport={"width": 1360, "height": 900}, **context).new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.errors = []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("dialog", lambda dialog: (page.errors.append(dialog.message), dialog.dismiss()))
        try:
            yield page
        finally:
            browser.close()


def visit(page, tab):
    """Returns once its charts are drawn."""
    page.get_by_role("link", name=tab, exact=True).click()
    page.wait_for_function(
        """(tab) => document.title.startsWith(tab) && document.querySelector("h1") &&
        (tab === "Sites" ? document.querySelector("[aria-label=Site]")
          : document.querySelector("h1").textContent === tab) &&
        !document.querySelector("div[style][role=group]:not([data-drawn])")""",
        arg=tab,
        polling=20,
    )
