import re
import shutil
import subprocess

import pytest

import tollopt
from tollopt.instances import parallel_arcs
from tollopt.report import write_report


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (executable := next(found, None)):
        pytest.skip("no browser is installed: put chromium on the PATH to test the report in one")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a problem's report offline. It may neither fetch anything nor cause an error."""
    context, path, events = browser.new_context(offline=True), tmp_path / "report.html", []

    def open_report(problem):
        write_report(problem, tollopt.solve(problem), path)
        page = context.new_page()
        page.on("request", lambda request: events.append(request.url))
        page.on("pageerror", events.append)
        page.on("console", events.append)
        page.goto(path.as_uri())
        return page

    yield open_report
    context.close()
    assert events == [path.as_uri()]


def column(page, heading):
    headings = page.locator("#toll-table th").all_inner_texts()
    cells = page.locator(f"#toll-table td:nth-child({headings.index(heading) + 1})")
    return cells.all_inner_texts()


def test_the_table_sorts_by_mouse_and_by_keyboard(opened):
    page = opened(parallel_arcs(25, demand=30_000))
    tolls = dict(zip(column(page, "Road"), column(page, "Toll"), strict=True))
    page.locator("#toll-table th", has_text="Road").click()
    assert column(page, "Road") == [str(k) for k in range(1, 26)]
    page.locator("#toll-table th").get_by_text("Flow", exact=True).press("Enter")
    flows = [float(text.replace(",", "")) for text in column(page, "Flow")]
    assert flows == sorted(flows)
    assert flows[0] < 1000 < flows[-1]
    page.keyboard.press("Enter")
    assert [float(text.replace(",", "")) for text in column(page, "Flow")] == flows[::-1]
    assert dict(zip(column(page, "Road"), column(page, "Toll"), strict=True)) == tolls


def test_users_text_stays_text(opened, awkward):
    page = opened(awkward)
    assert page.title() == page.inner_text("h1") == f"Tolls for {awkward.name}"
    assert column(page, "Road") == [arc.id for arc in awkward.arcs]
    assert page.locator("script").count() == 1
    assert page.locator("#bold").count() == 0
    assert set(awkward.classes) <= set(page.locator("#gains svg text").all_text_contents())


def test_it_fits_a_phone_and_prints_on_a_few_pages(opened):
    page = opened(tollopt.example("trucks"))
    page.set_viewport_size({"width": 360, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator(".decision").bounding_box()["y"] < 200
    page.set_viewport_size({"width": 670, "height": 1000})  # A4, within its margins
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 670
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 3


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_a_long_table_repeats_its_headings_in_print(opened):
    printed = opened(parallel_arcs(30, demand=300)).pdf(format="A4")
    text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=printed).decode()
    first, second, *_ = text.split("\f")
    assert "Decision" in first
    assert "Flow before" in first
    assert "Flow before" in second
