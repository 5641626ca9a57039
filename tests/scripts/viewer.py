"""Looks at a report in a browser."""

import re

from selenium.webdriver.common.by import By

SECTIONS = ["overview", "time", "steps", "stragglers", "collectives", "fabric", "bill", "flows", "ranks"]
# What sticks out of its card, and the labels of a picture that lie on each other.
FIND_CLUTTER = """
const box = element => element.getBoundingClientRect();
const found = [];
for (const card of document.querySelectorAll('article'))
  for (const part of card.querySelectorAll('svg text, svg path, circle, .bars > *, .legend, h3'))
    if (box(part).right > box(card).right + 1 || box(part).left < box(card).left - 1) found.push(part.outerHTML);
for (const picture of document.querySelectorAll('svg')) {
  const labels = [...picture.querySelectorAll('text')].filter(label => label.textContent);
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

    def open(self, path, width=1400, sections=SECTIONS):
        self.browser.set_window_size(width, 900)
        self.browser.get(path.as_uri())
        assert [section.get_attribute("id") for section in self.all("section")] == sections
        assert self.browser.get_log("browser") == []
        assert self.browser.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert self.browser.execute_script(FIND_CLUTTER) == []
        assert not re.search(r"\b(nan|inf)\b", path.read_text())

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.all(selector)[0].text
