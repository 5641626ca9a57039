import pytest

import orrery
from orrery.sweeps import plots

pytestmark = pytest.mark.usefixtures("notebook")

SERVING = {"model": "llama3-1b", "software": "first-guess",
           "requests": {"clients": 16, "count": 60, "input": 200, "output": 6}}


@pytest.fixture
def cost_plot(monkeypatch):
    """Sweeps jobs over two sizes of machine, and returns the table and the axes of cost.png."""
    drawn = {}
    monkeypatch.setattr(plots, "_save", lambda path, draw: drawn.update({path.name: draw}))

    def sweep(*jobs):
        study = {"machine": {"preset": "dgx-h100"}, "bill": {"prices": {"optic": 1}}, "jobs": jobs}
        table = orrery.sweep(study, {"machine.gpus": [16, 32]}, output="sweep")
        return table, drawn["cost.png"]().axes[0]
    return sweep


def test_serving_alone_sets_its_tokens_against_the_cost(cost_plot):
    table, plot = cost_plot({"serving": SERVING})
    tokens = table.output_tokens_per_second_per_gpu * table["machine.gpus"]
    assert plot.get_ylabel() == "Output tokens/s" and list(plot.lines[0].get_xdata()) == list(table.cost)
    assert list(plot.lines[0].get_ydata()) == list(table.output_tokens_per_second) == list(tokens)


def test_objectives_make_that_the_goodput(cost_plot):
    table, plot = cost_plot({"serving": {**SERVING, "objectives": {"first-token": "1s"}}})
    assert plot.get_ylabel() == "Goodput (requests/s)" and list(plot.lines[0].get_ydata()) == list(table.goodput)


def test_a_job_with_steps_comes_first(cost_plot):
    _, plot = cost_plot({"npus": 8, "serving": SERVING}, {"npus": 8, "phases": [{"compute": "3ms"}]})
    assert plot.get_ylabel() == "Mean step (ms)" and list(plot.lines[0].get_ydata()) == [3, 3]
