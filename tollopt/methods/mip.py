"""The network MIP and the KKT model as methods."""

from tollopt.methods.method import Method

METHODS: tuple[Method, ...] = ()
