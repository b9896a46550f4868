"""Pyomo builders, which build and never solve, and `solve_model`, which calls a solver.

Each builder returns a `ConcreteModel` that you can print, extend, write as LP or MPS, and give to
any solver. The folder models/ has a page and a script for each.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tollopt.formulations.atomic_mip import atomic_model
    from tollopt.formulations.inducibility import gap_model, inducibility_model
    from tollopt.formulations.parallel_qp import parallel_qp_model
    from tollopt.formulations.solver import solve_model
    from tollopt.formulations.toll_set import toll_set_model
    from tollopt.formulations.traffic import equilibrium_model, system_optimum_model

__all__ = [
    "atomic_model",
    "equilibrium_model",
    "gap_model",
    "inducibility_model",
    "parallel_qp_model",
    "solve_model",
    "system_optimum_model",
    "toll_set_model",
]

# Pyomo takes a second to load, so each name is imported at its first use.
_HOMES = {
    "atomic_model": "atomic_mip",
    "equilibrium_model": "traffic",
    "gap_model": "inducibility",
    "inducibility_model": "inducibility",
    "parallel_qp_model": "parallel_qp",
    "solve_model": "solver",
    "system_optimum_model": "traffic",
    "toll_set_model": "toll_set",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
