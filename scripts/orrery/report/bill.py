"""The bill of materials."""

from ..figures import has_rows
from ..results import Results
from ..text import amount, bit_rate, power
from .markup import Content, note, table
from .section import Section

PRICED = (("Cost", "cost", amount), ("Power", "power_w", power))


class BillSection(Section[list[Content]]):
    anchor = "bill"
    title = "Bill of materials"
    explanation = ("What the machine is built from. Cost and power follow from the figures in the scenario's bill, "
                   "and count only the items that have one.")

    def __init__(self) -> None:
        super().__init__()
        self._has_prices = False

    def is_folded(self) -> bool:
        return not self._has_prices

    def measure(self, results: Results) -> list[Content] | None:
        if not has_rows(results, "bill"):
            return None
        bill, summary = results.bill, results.bill_summary
        columns = [column for column in PRICED if column[1] in bill]
        self._has_prices |= bool(columns)
        rows: list[list[Content]] = [
            [line["item"] + ("" if line["part"] == line["item"] else f" ({line['part']})"), f"{line['count']:,}",
             *(describe(line[key]) for _, key, describe in columns)] for line in bill.to_dict("records")]
        if columns:
            rows.append(["In all", "", *(describe(summary[key][0]) for _, key, describe in columns)])
        remark = f"Switches in the fabric: {summary.switches[0]:,}."
        if "bisection_GBps" in summary:
            remark += f" Between its two halves it carries {bit_rate(summary.bisection_GBps[0])} in each direction."
        return [table(["Item", "Count", *(column[0] for column in columns)], rows), note(remark)]

    def draw(self, run: list[Content]) -> list[Content]:
        return run
