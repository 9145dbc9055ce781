"""The rendered book in Chromium, with no network: make test-site."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from matsample._lib.resources import shipped
from matsample.book._notebooks import listed_files

pytestmark = pytest.mark.site

CONTENTS = yaml.safe_load(shipped("_toc.yml").read_text())
PAGES = [CONTENTS["root"], *listed_files(CONTENTS)]


@pytest.fixture(scope="module")
def address(site):
    handler = type("Quiet", (SimpleHTTPRequestHandler,), {"log_message": lambda *_: None})
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(handler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(params=[1280, 375], ids=["desktop", "phone"])
def page(request, browser, address):
    page, faults = browser.new_page(viewport={"width": request.param, "height": 800}), []
    page.route(
        lambda url: not url.startswith(address),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("response", lambda response: response.status < 400 or faults.append(response.url))
    yield page
    page.close()
    assert not faults


@pytest.mark.parametrize("name", PAGES)
def test_a_page_renders(name, page, address):
    page.goto(f"{address}/{name}.html")
    page.evaluate("MathJax.startup.promise")

    def every(selector, test):
        return (
            page.eval_on_selector_all(
                selector, f"all => all.filter(e => !({test})).map(e => e.outerHTML)"
            )
            == []
        )

    assert page.locator("article h1").count() == 1
    assert every("article .math", "e.querySelector('mjx-container')")
    assert not page.locator("mjx-merror, mjx-mtext[style*='red'], .problematic").count()
    assert every("article img", "e.naturalWidth > 0 && e.alt.length > 20")
    assert every(".pasted-text", r"!/not run|nan|np\.|\d{7}/.test(e.textContent)")
    page.eval_on_selector_all("article code", "all => all.forEach(e => e.remove())")
    prose = page.eval_on_selector_all(
        "article p, article td", "all => all.map(e => e.innerText).join(' ')"
    )
    assert not [
        mark
        for mark in ("$", "{glue", "{cite", "{{", "<details", ".**", "{book", "](#", "\\(", "``")
        if mark in prose
    ]
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")


def test_search_finds_leverage(page, address):
    page.goto(f"{address}/search.html?q=leverage")
    assert (
        "leverage"
        in page.locator("ul.search a[href^='chapters/leverage.html']").first.inner_text().lower()
    )


def test_the_contents_can_be_reached(page, address):
    page.goto(f"{address}/chapters/index.html")
    if page.viewport_size["width"] < 500:
        page.locator(".primary-toggle:visible").click()
    page.locator(".bd-sidebar-primary a:visible", has_text="CX and CUR").click()
    page.wait_for_url("**/cur.html")


def test_a_verdict_leads_to_its_evidence_and_back(page, address):
    page.goto(f"{address}/chapters/leverage.html")
    page.locator("#claim-holodnak-figure-3\\.1-a a").click()
    page.wait_for_url("**/scorecard.html#*")
    assert "tolerance" in page.locator("tr:has(:target)").inner_text()
    page.locator(":target a").click()
    page.wait_for_url("**/leverage.html#claim-holodnak-figure-3.1-a")


def test_a_theorem_leads_to_its_function_and_back(page, address):
    page.goto(f"{address}/chapters/gram.html")
    page.locator("#gram-bound a", has_text="samples_for_gram_error").click()
    page.wait_for_url("**/api/gram.html#matsample.gram.samples_for_gram_error")
    page.locator(":target + dd a[href$='#gram-bound']").click()
    page.wait_for_url("**/chapters/gram.html#gram-bound")


def test_the_api_index_has_a_line_for_each_name_and_each_line_a_link(site):
    def soup(path):
        return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")

    rows = soup(site / "chapters" / "api.html").select(".summaries tbody tr")
    linked = {urlsplit(a["href"]).fragment for row in rows for a in row.td.select("a")}
    pages = map(soup, site.glob("chapters/api/*.html"))
    assert linked == {dt["id"] for page in pages for dt in page.select("section > dl.py > dt")}
    assert all(10 < len(row.select("td")[1].text) < 200 for row in rows)


def test_a_figure_or_a_theorem_has_only_its_sources_number(site, stored):
    for name in stored.runs:
        page = BeautifulSoup((site / "chapters" / f"{name}.html").read_bytes(), "html.parser")
        assert not page.select(".caption-number, .eqno") and "Fig. " not in page.article.text
    assert "Theorem 3.2 (Holodnak)" in (site / "chapters" / "leverage.html").read_text("utf-8")


def test_a_solution_unfolds(page, address):
    page.goto(f"{address}/chapters/leverage.html")
    fold = page.locator(".admonition.dropdown", has_text="only round-off remains")
    assert fold.evaluate("e => e.lastElementChild.getBoundingClientRect().height") == 0
    fold.get_by_text("Solution").click()
    expect(fold.get_by_text("only round-off remains").last).to_be_visible()


def test_no_internal_link_is_broken_and_everything_can_be_downloaded(site, stored):
    paths = [(site / f"{name}.html").resolve() for name in PAGES]
    pages, targets = (
        {p: BeautifulSoup(p.read_text(encoding="utf-8"), "html.parser") for p in paths},
        set(),
    )
    anchors = {path: {tag["id"] for tag in page.select("[id]")} for path, page in pages.items()}
    for path, page in pages.items():
        for link in (urlsplit(tag["href"]) for tag in page.select("a[href]")):
            if not link.scheme:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                assert target.is_file(), (path.name, link)
                assert not link.fragment or unquote(link.fragment) in anchors[target], (
                    path.name,
                    link,
                )
                targets.add(target.name)
    for names, suffixes in [
        (["book"], ["pdf"]),
        (stored.figures, ["pdf", "csv"]),
        (stored.tables, ["csv", "tex"]),
        (stored.runs, ["ipynb"]),
    ]:
        assert {f"{name}.{suffix}" for name in names for suffix in suffixes} <= targets
