"""A line for each point that ends and, on a terminal, a bar below them."""

import sys
import time

from ..text import counted, printable

BAR_WIDTH = 30
SECONDS_BETWEEN_BARS = 0.2


class Progress:
    def __init__(self, total: int, done_before: int, is_shown: bool) -> None:
        self._is_shown = is_shown
        self._total = total
        self._done = self._done_before = done_before
        self._started = time.monotonic()
        self._next_bar = 0.0
        self._draws_bar = is_shown and sys.stderr.isatty()
        self._say(f"orrery: {counted(total, 'point')}, of which {done_before} already done")

    def ended(self, title: str, outcome: str) -> None:
        self._done += 1
        self.erase()
        self._say(f"[{self._done}/{self._total}] {printable(title)}: {outcome}")

    def tick(self, running: int) -> None:
        now = time.monotonic()
        if not self._draws_bar or now < self._next_bar:
            return
        self._next_bar = now + SECONDS_BETWEEN_BARS
        state = f"{running} running, {now - self._started:.0f} s"
        if new := self._done - self._done_before:
            state += f", about {(now - self._started) / new * (self._total - self._done):.0f} s left"
        bar = "#" * (BAR_WIDTH * self._done // self._total)
        print(f"\r[{bar:<{BAR_WIDTH}}] {state}\x1b[K", end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self._draws_bar:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self._next_bar = 0.0

    def _say(self, line: str) -> None:
        if self._is_shown:
            print(line, file=sys.stderr)
