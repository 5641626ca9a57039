"""Looks at a report in a browser."""

import re

from selenium.webdriver.common.by import By

NARROW, WIDE = 390, 1400
# What sticks out of its card, and the labels of a picture that lie on each other.
FIND_CLUTTER = """
const box = element => element.getBoundingClientRect();
const isShown = element => element.getClientRects().length > 0;
const found = [];
for (const card of document.querySelectorAll('article'))
  for (const part of card.querySelectorAll('svg text, svg path, circle, .bars > *, .legend, h3'))
    if (isShown(part) && (box(part).right > box(card).right + 1 || box(part).left < box(card).left - 1))
      found.push(part.outerHTML);
for (const picture of document.querySelectorAll('svg')) {
  const labels = [...picture.querySelectorAll('text')].filter(label => label.textContent && isShown(label));
  labels.forEach((a, i) => labels.slice(0, i).forEach(b => {
    const [p, q] = [box(a), box(b)];
    if (p.left < q.right - 1 && q.left < p.right - 1 && p.top < q.bottom - 3 && q.top < p.bottom - 3)
      found.push(a.textContent + ' on ' + b.textContent);
  }));
}
if (document.documentElement.scrollWidth > innerWidth) found.push('the page scrolls sideways');
return found;
"""


class Viewer:
    def __init__(self, browser):
        self.browser = browser

    def open(self, path, width=WIDE):
        """Unfolds every section, and keeps the ids of those that were not folded in `unfolded`."""
        # A window cannot be as narrow as a phone.
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                     {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False})
        self.browser.get(path.as_uri())
        self.unfolded = self.attributes("section:not(:has(details))", "id")
        self.browser.execute_script("for (const fold of document.querySelectorAll('details')) fold.open = true")
        assert self.attributes("nav a", "href") == [f"#{name}" for name in self.sections()[1:]]
        assert self.browser.get_log("browser") == []
        assert self.browser.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert self.browser.execute_script(FIND_CLUTTER) == []
        assert not re.search(r"\b(nan|inf)\b", path.read_text())

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.all(selector)[0].text

    def texts(self, selector):
        return [element.text for element in self.all(selector)]

    def attributes(self, selector, name):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map(one => one.getAttribute(arguments[1]))",
            selector, name)

    def sections(self):
        return self.attributes("section", "id")

    def widths(self, bar):
        """Of the parts of the first such bar, by their names."""
        return {part.get_attribute("title").split(":")[0]: part.rect["width"]
                for part in self.all(bar)[0].find_elements(By.TAG_NAME, "i")}

    def column(self, heading):
        """Of the table of runs."""
        return self.texts(f"#overview td:nth-child({self.texts('#overview th').index(heading) + 1})")

    def report(self, shop, *words, width=WIDE):
        """Makes a report and opens it. Returns its opening sentences."""
        shop("report", *words)
        self.open(shop / "report.html", width)
        return self.texts(".answer p")
