"""Methods for non-atomic players on parallel arcs."""

from tollopt.methods.method import Method

METHODS: tuple[Method, ...] = ()
