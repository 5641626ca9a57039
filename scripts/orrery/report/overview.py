"""The table of runs at the top of the page, and what to know before trusting them."""

from ..figures import Figures, figures_of, job_name
from ..results import Results
from ..serving import PER_GPU, PER_USER, only_serves, serving_jobs
from ..text import amount, counted, duration, excess, percent, three_digits
from .markup import Content, Markup, join, left_out, table, tag, user_name
from .names import RunName

MOST_WARNINGS = 10
COLUMNS = (("Finish", "finish_ns", duration), ("Mean step", "step_mean_ns", duration),
           ("Output tokens/s per GPU", PER_GPU, three_digits), ("Tokens/s for each user", PER_USER, three_digits),
           ("First token, p99", "ttft_p99_ns", duration), ("Meet the objectives", "good_share", percent),
           ("Exposed communication", "network_share", percent), ("Pipeline bubble", "bubble_share", percent),
           ("At barriers", "barrier_share", percent), ("Busiest link", "busiest_link_share", percent),
           ("Flows, p99", "flow_p99_ns", duration), ("Cost", "cost", amount))
ONLY_ABOVE_ZERO = ("bubble_share", "barrier_share")


class Overview:
    def __init__(self) -> None:
        self._runs: list[tuple[Markup, Figures]] = []
        self._warnings: dict[str, list[int]] = {}
        # The finish of a serving job mostly tells how many requests it was sent.
        self._compares_finishes = True

    def add(self, results: Results) -> None:
        network = results.configuration["network"]
        system = f"{counted(len(results.npus), 'NPU')} on {network['topology']}, {network['backend']} backend"
        servings = serving_jobs(results)
        whose: list[Content] = []
        if len(servings) > 1:
            whose = ["; serving figures of ", user_name(job_name(results, servings[0]))]
        self._runs.append((tag("small", system, *whose), figures_of(results)))
        self._compares_finishes &= not only_serves(results)
        warnings = list(results.run["warnings"])
        if results.partial_until_ns is not None:
            warnings.insert(0, f"Partial: it was ended at {duration(results.partial_until_ns)}, and unfinished NPUs "
                               "count as ending there")
        for warning in warnings:
            self._warnings.setdefault(warning, []).append(len(self._runs) - 1)

    def _is_worth_showing(self, key: str) -> bool:
        return any(key in figures and (figures[key] > 0 or key not in ONLY_ABOVE_ZERO) for _, figures in self._runs)

    def draw(self, names: list[RunName]) -> Markup:
        columns = [column for column in COLUMNS if self._is_worth_showing(column[1])]
        first_finish = self._runs[0][1]["finish_ns"]
        compares = self._compares_finishes and len(self._runs) > 1 and first_finish > 0
        headings = ["Run", *(column[0] for column in columns)]
        rows: list[list[Content]] = [
            [join([tag("b", user_name(name.label)), system]),
             *(describe(figures[key]) if key in figures else "–" for _, key, describe in columns)]
            for name, (system, figures) in zip(names, self._runs)]
        if compares:
            headings.insert(2, "Against the first")
            for row, (_, figures) in zip(rows, self._runs):
                row.insert(2, excess(figures["finish_ns"] / first_finish - 1))
        warnings = [tag("p", tag("b", user_name(names[first].label), f" and {len(others)} more: " if others else ": "), text,
                        class_="warning") for text, (first, *others) in self._warnings.items()]
        return tag("section", table(headings, rows), *warnings[:MOST_WARNINGS], left_out(len(warnings) - MOST_WARNINGS),
                   id="overview")
