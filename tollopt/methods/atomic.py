"""Combinatorial methods for atomic players."""

from tollopt.methods.method import Method

METHODS: tuple[Method, ...] = ()
FALLBACKS: tuple[Method, ...] = ()
