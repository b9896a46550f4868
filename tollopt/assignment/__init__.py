"""Equilibria and system optima of non-atomic players on any network, in floating point."""

from tollopt.assignment.answers import equilibrium, load, system_optimum
from tollopt.assignment.engine import Assignment
from tollopt.assignment.network import Network

__all__ = ["Assignment", "Network", "equilibrium", "load", "system_optimum"]
