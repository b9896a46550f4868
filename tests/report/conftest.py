import pytest
from matplotlib.figure import Figure

from tollopt import Arc, Demand, Problem

NAMES = (
    "<script>document.title='x'</script>",
    r"$\frac{$ & \$",
    '"><b id="bold">',
    "_a{{7*7}}",
    "東京\x07",
)


@pytest.fixture
def ax():
    return Figure(layout="constrained").add_subplot()


@pytest.fixture(params=["parallel", "network"])
def awkward(request):
    """A problem whose every name would be markup, mathematics or a template if it were trusted."""
    script, dollars, tag, template, foreign = NAMES
    arcs = [
        Arc(dollars, tag, template, "x", "1/4", name=script),
        Arc(script, tag, template, 1, 0, name=foreign),
    ]
    if request.param == "network":
        arcs.append(Arc(tag, template, dollars, "x", 0, group=script))
    demands = [Demand(tag, template, "1/3", k, name) for k, name in enumerate(NAMES[1:4], start=1)]
    return Problem(arcs, demands, name=script)
