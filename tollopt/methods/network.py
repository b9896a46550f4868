"""Methods that search on the equilibrium engine."""

from tollopt.methods.method import Method

METHODS: tuple[Method, ...] = ()
