"""The parallel QPs and the atomic MIPs as methods."""

from tollopt.methods.method import Method

METHODS: tuple[Method, ...] = ()
