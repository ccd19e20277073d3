"""Report pages in a real browser, opened from disk with the network off."""

from contextlib import contextmanager

from pypdf import PdfReader

_TABLES = """tables => tables.map(table => ({
    caption: table.closest('.table').querySelector('.caption')?.textContent ?? '',
    rows: [...table.rows].map(row => [...row.cells].map(cell => cell.textContent.trim())),
}))"""


@contextmanager
def opened(browser, path):
    """The page. On leaving, it must have logged no error and asked for nothing but itself."""
    context = browser.new_context(offline=True)
    page, troubles = context.new_page(), []
    page.on("console", lambda said: said.type == "error" and troubles.append(said.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append("dialog"), dialog.dismiss()))
    page.on("request", lambda request: request.url != path.as_uri() and troubles.append(request.url))
    try:
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        yield page
        assert not troubles
    finally:
        context.close()


def drawn_kinds(page):
    """Draws every chart, as printing does, and returns their kinds once each has marks."""
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.wait_for_function(
        "() => [...document.querySelectorAll('.chart')].every(c => c.querySelector('.role-mark > *'))",
        timeout=60_000,
    )
    assert not page.evaluate("[...document.querySelectorAll('.chart')].some(c => /NaN/.test(c.innerHTML))")
    return set(page.eval_on_selector_all(".chart", "charts => charts.map(chart => chart.dataset.kind)"))


def tables(page, caption=None, having=None):
    """The tables with that caption, or that header: each a list of rows keyed by header."""
    found = []
    for table in page.eval_on_selector_all("table", _TABLES):
        header, *rows = ([text.replace("\xa0", " ") for text in row] for row in table["rows"])
        if caption in (None, table["caption"]) and having in (None, *header):
            found.append([dict(zip(header, row, strict=True)) for row in rows])
    return found


def agrees(text, number):
    """Whether a printed figure, with any sign of a signal before it, is the number at its digits."""
    figure = text.lstrip("▲■ ")
    return abs(float(figure) - number) <= 0.5000001 * 10 ** -len(figure.partition(".")[2])


def figures(page):
    """The first headline figure under each label."""
    pairs = page.eval_on_selector_all(
        ".tiles div", "tiles => tiles.map(t => [...t.children].map(c => c.textContent))"
    )
    return {label.replace("\xa0", " "): value for label, value in reversed(pairs)}


def pdf_text(path):
    """A PDF's words, with single spaces between them."""
    text = " ".join(page.extract_text() for page in PdfReader(path).pages)
    return " ".join(text.replace("\u200b", "").split())
