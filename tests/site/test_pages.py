"""Every page of the built book in a real browser: on a phone from file://, and on a desktop from a server."""

import json
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(path.stem for path in (ROOT / "book").glob("*.ipynb"))
PAGES = [*NOTEBOOKS, *sorted(f"manual/{path.stem}" for path in (ROOT / "book" / "manual").glob("*.md"))]
# The first test may have to build the site.
pytestmark = pytest.mark.timeout(1800)

FAULTS = """() => {
  const all = selector => [...document.querySelectorAll('article ' + selector)];
  const text = element => (element.closest('[id^=equation]')?.id ?? element.textContent).slice(0, 70);
  const width = document.documentElement.clientWidth;
  const isCut = box => {
    const ink = box.querySelector('mjx-math').getBoundingClientRect();
    const room = box.closest('div.math, p, li, td, th, dd').getBoundingClientRect();
    const scrolls = box.closest('.pst-scrollable-table-container');
    return ink.width > box.closest('.math').clientWidth + 2 || (!scrolls && ink.right > room.right + 2)
      || (box.getAttribute('display') && box.scrollWidth > box.clientWidth + 2);
  };
  const strandsItsStop = formula => {
    if (!/^[,.;:]/.test(formula.nextSibling?.data ?? '')) return false;
    const stop = new Range();
    stop.setStart(formula.nextSibling, 0);
    stop.setEnd(formula.nextSibling, 1);
    return stop.getBoundingClientRect().left < formula.getBoundingClientRect().right - 5;
  };
  return [
    ...all('span.math').filter(strandsItsStop).map(e => 'a line starts with its stop: ' + text(e.parentNode)),
    ...(document.documentElement.scrollWidth > width ? ['the page scrolls sideways'] : []),
    ...all('.math').filter(e => !e.querySelector('mjx-container')).map(e => 'not typeset: ' + text(e)),
    ...all('mjx-merror, mjx-mtext[style*="red"]').map(e => 'bad maths: ' + text(e)),
    ...all('.math mjx-container').filter(isCut).map(e => 'cut off: ' + text(e)),
    ...all('p').filter(e => /\\$|\\{eq\\}|:::/.test([...e.childNodes].map(n => n.data ?? '').join()))
      .map(e => 'raw markup: ' + text(e)),
    ...all('img').filter(e => e.alt.length < 15 || !e.naturalWidth).map(e => 'bad image: ' + e.alt),
    ...all('img').filter(e => e.getBoundingClientRect().right > width).map(e => 'wide image: ' + e.alt),
    ...all('.sg-figure').filter(e => !e.querySelector('figcaption')?.textContent).map(() => 'no caption'),
  ];
}"""


@pytest.fixture(params=["phone", "desktop"])
def visit(request, browser, site, hosted):
    """Open a page. The test fails if it throws, logs an error, misses a file or asks for one outside the site."""
    is_phone = request.param == "phone"
    base, faults = f"{site.as_uri()}/" if is_phone else hosted, []
    size = {"width": 375, "height": 740} if is_phone else {"width": 1366, "height": 860}
    with browser.new_context(viewport=size, color_scheme="dark" if is_phone else "light") as context:
        page = context.new_page()
        page.base, page.is_phone, page.fetched = base, is_phone, set()
        page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda asked: asked.url.startswith("data:") or page.fetched.add(asked.url))
        page.on("response", lambda answer: answer.status >= 400 and faults.append(f"missing: {answer.url}"))

        def open_page(name):
            page.goto(f"{base}book/{name}.html")
            page.evaluate(
                "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready; }"
            )
            return page

        yield open_page
    assert faults + [url for url in page.fetched if not url.startswith(base)] == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_and_light(visit, site, name):
    page = visit(name)
    page.evaluate(
        "document.querySelectorAll('.toggle-hidden').forEach(e => e.classList.remove('toggle-hidden'))"
    )
    page.evaluate("document.querySelectorAll('details').forEach(e => e.open = true)")
    assert page.evaluate(FAULTS) == []
    files = {site / urlsplit(url.removeprefix(page.base)).path for url in page.fetched}
    assert sum(file.stat().st_size for file in files) < 5e6


def test_the_page_check_sees_an_equation_that_is_too_wide(visit):
    page = visit("01-rank-and-mass")
    page.evaluate("document.querySelector('div.math mjx-math').style.fontSize = '900%'")
    assert any(fault.startswith("cut off") for fault in page.evaluate(FAULTS))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_slider_changes_its_picture_by_mouse_and_by_keyboard(visit, name):
    page = visit(name)
    page.evaluate("document.querySelectorAll('details').forEach(e => e.open = true)")
    figures = page.locator(".sg-frames").all()
    assert len(figures) == (ROOT / "book" / f"{name}.ipynb").read_text().count("explore(") > 0

    def picture(figure):
        return figure.locator(".sg-frame:visible").screenshot()

    for figure in figures:
        for slider in figure.locator("input").all():
            slider.press("Home")
            first = picture(figure)
            slider.press("ArrowRight")
            assert slider.input_value() == "1"
            slider.press("End")
            last = picture(figure)
            assert last != first
            slider.evaluate("e => e.scrollIntoView({block: 'center', behavior: 'instant'})")
            box = slider.bounding_box()
            page.mouse.move(box["x"] + box["width"] - 8, box["y"] + box["height"] / 2)
            page.mouse.down()
            page.mouse.move(box["x"], box["y"] + box["height"] / 2, steps=3)
            page.mouse.up()
            assert slider.input_value() == "0"
            assert picture(figure) != last


def test_the_menu_opens_and_leads_to_a_chapter(visit):
    page = visit("index")
    if page.is_phone:
        page.locator("button.primary-toggle:visible").click()
    page.locator(".bd-sidenav a:visible", has_text="Real codes").click()
    page.wait_for_url("**/07-real-codes.html")


def test_search_finds_a_chapter(visit):
    page = visit("index")
    page.locator("button.search-button__button:visible").first.click()
    page.keyboard.type("Chernoff\n")
    page.locator("#search-results a[href*='03-switching-mixture']").first.click()
    page.wait_for_url("**/03-switching-mixture.html*")


def test_every_link_within_the_site_leads_somewhere(site):
    pages = {
        path: BeautifulSoup(path.read_text(), "html.parser")
        for path in site.rglob("*.html")
        if "_static" not in path.parts
    }
    anchors = {path: {tag["id"] for tag in page.select("[id]")} for path, page in pages.items()}
    broken = []
    for path, page in pages.items():
        for link in (urlsplit(tag["href"]) for tag in page.select("a[href]")):
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            if not link.scheme and not (
                target.is_file() and unquote(link.fragment) in anchors.get(target, set()) | {""}
            ):
                broken.append(f"{path.name}: {link.geturl()}")
    assert len(pages) > len(PAGES)
    assert broken == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_notebook_on_offer_is_the_one_that_is_tested(site, name):
    page = site / "book" / f"{name}.html"
    link = BeautifulSoup(page.read_text(), "html.parser").select_one("a.btn-download-source-button")
    assert json.loads((page.parent / link["href"]).read_text()) == json.loads(
        (ROOT / "book" / f"{name}.ipynb").read_text()
    )
