"""What a reader sees on the page, and the inputs that several tests share."""

LINKS = "out --corpus text"
_IS_VISIBLE = """(element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint((left + right) / 2, (top + bottom) / 2));
}"""


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def seen(page, selector):
    """The texts of those elements that are on the screen, and neither scrolled away nor covered."""
    return page.eval_on_selector_all(selector, f"(all) => all.filter({_IS_VISIBLE}).map((each) => each.textContent)")


def centres(page, selector):
    return [box["x"] + box["width"] / 2 for box in (word.bounding_box() for word in page.locator(selector).all())]


def search(page, query):
    page.fill("#search", query)
    page.keyboard.press("Enter")


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def settle(page):
    """Waits until scroll events have been handled."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def pair(source, target, score=0.9, **fields):
    return {"source": source, "target": target, "score": score, **fields}


def aligned(*rows):
    """The files for LINKS, from (sentence pair, links)."""
    return {"text": "".join(f"{text}\n" for text, _ in rows), "out": "".join(f"{links}\n" for _, links in rows)}


def numbered(stem, count):
    return " ".join(f"{stem}{k}" for k in range(count))
