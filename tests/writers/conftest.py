"""A browser for the tests of the report. A page that complains, or asks for anything outside its file, fails."""

import pytest


@pytest.fixture(scope="module")
def browser(program):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=program("chromium"), args=quiet)


@pytest.fixture
def open_report(browser):
    pages, complaints = [], []

    def visit(result, link="", width=1280):
        page = browser.new_page(viewport={"width": width, "height": 800}, has_touch=width < 500)
        pages.append(page)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("request", lambda one: one.url.startswith(("file:", "data:")) or complaints.append(one.url))
        page.goto((result.folder / "report.html").as_uri() + link)
        return page

    yield visit
    for page in pages:
        page.close()
    assert complaints == []
