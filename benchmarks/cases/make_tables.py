"""Write the limits tables that follow from a rule. The networks are found through TOLLOPT_DATA.

Arcs are ranked by the delay that they cause without tolls: flow × (latency − free-flow latency).

- berlin-200-classes: the first 200 arcs of Berlin-Center, each with a limit of 5.
- sioux-N-levels and anaheim-N-levels: the first 18 and 48 arcs, cut by rank into N equal groups
  that each share one toll level, with limits of 10 and 2.
"""

from pathlib import Path

import tollopt
from tollopt.bench.fields import locate
from tollopt.io import write_table

HERE = Path(__file__).parent


def most_delayed(network: str, number: int) -> list[str]:
    problem = tollopt.read(locate(f"data:{network}_net.tntp", HERE))
    delay = {
        arc.id: used.flow * (used.latency - arc.latency(0.0))
        for arc, used in zip(problem.arcs, tollopt.equilibrium(problem).arcs, strict=True)
    }
    return sorted(delay, key=lambda arc: -delay[arc])[:number]


def write_schemes(name: str, arcs: list[str], limit: int, most_levels: int) -> None:
    for levels in range(1, most_levels + 1):
        rows = [[arc, limit, f"level {1 + i * levels // len(arcs)}"] for i, arc in enumerate(arcs)]
        path = HERE / f"{name}-{levels}-level{'s' if levels > 1 else ''}.csv"
        write_table(path, ["id", "max_toll", "group"], rows)


if __name__ == "__main__":
    write_schemes("sioux", most_delayed("SiouxFalls/SiouxFalls", 18), limit=10, most_levels=3)
    write_schemes("anaheim", most_delayed("Anaheim/Anaheim", 48), limit=2, most_levels=2)
    berlin = [[arc, 5] for arc in most_delayed("Berlin-Center/berlin-center", 200)]
    write_table(HERE / "berlin-200-classes.csv", ["id", "max_toll"], berlin)
