"""The method that tolls the system optimum into being, where the limits allow it."""

from tollopt.methods.method import Method

METHODS: tuple[Method, ...] = ()
