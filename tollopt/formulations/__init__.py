"""Pyomo builders, which build and never solve, and the one module that calls solvers."""
