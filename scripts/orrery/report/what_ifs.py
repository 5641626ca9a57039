"""What each change to the machine would gain."""

from dataclasses import dataclass

from ..figures import has_rows, job_name
from ..palette import colour
from ..results import Results
from ..serving import serving_jobs
from ..text import duration, rough_percent
from .bars import Bar, bar_chart
from .markup import Content, fill, left_out, tag, user_name
from .section import Section

MOST_JOBS = 4
LEAST_CHANGE = 0.0005
TIME, SAVED, ADDED = "Time", "Saved", "Added"
COLOURS = {TIME: colour(0), SAVED: "#a6dcc8", ADDED: colour(5)}


@dataclass(frozen=True)
class WhatIfs:
    #: A heading and the bars of each job.
    shown: list[tuple[Content, list[Bar]]]
    jobs: int


def bar_of(description: str, base_ns: float, time_ns: float) -> Bar:
    change = time_ns / base_ns - 1 if base_ns else 0
    verdict = "no change" if abs(change) < LEAST_CHANGE else (
        f"{rough_percent(abs(change))} {'shorter' if change < 0 else 'longer'}")
    return Bar(description[:1].upper() + description[1:],
               {TIME: min(time_ns, base_ns), SAVED: max(base_ns - time_ns, 0), ADDED: max(time_ns - base_ns, 0)},
               duration(time_ns), verdict)


class WhatIfsSection(Section[WhatIfs]):
    anchor = "what-ifs"
    title = "What would help"
    explanation = ("The run was simulated again with each change alone, and the best comes first. Gains need not add "
                   "up, and where flows collide by chance, part of one may be luck. Scale-up links join the GPUs of a "
                   "server or rack, as NVLink does; the fabric joins those.")

    def measure(self, results: Results) -> WhatIfs | None:
        if not has_rows(results, "what_ifs"):
            return None
        jobs = results.what_ifs.sort_values("time_ns", kind="stable").groupby("job")
        shown: list[tuple[Content, list[Bar]]] = []
        for job in list(jobs.groups)[:MOST_JOBS]:
            changes = jobs.get_group(job)
            base = changes.base_ns.iloc[0]
            whose: Content = fill(" of “{}”", user_name(job_name(results, job))) if len(results.jobs) > 1 else ""
            heading = tag("h4", "The mean latency of a request" if job in serving_jobs(results) else "A step", whose)
            shown.append((heading, [Bar("As it is", {TIME: base}, duration(base)),
                                    *(bar_of(row.description, base, row.time_ns) for row in changes.itertuples())]))
        return WhatIfs(shown, len(jobs))

    def draw(self, run: WhatIfs) -> list[Content]:
        longest = max(bar.length for other in self.runs for _, bars in other.shown for bar in bars)
        return [*(tag("div", heading, bar_chart(bars, longest, COLOURS, duration)) for heading, bars in run.shown),
                left_out(run.jobs - len(run.shown))]
