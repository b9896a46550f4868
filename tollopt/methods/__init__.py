"""Every method, in the order in which `auto` tries them."""

from tollopt.methods import atomic, inducing, mip, network, parallel, programs
from tollopt.methods.method import Method, Need

METHODS: tuple[Method, ...] = (
    *parallel.METHODS,
    *atomic.METHODS,
    *inducing.METHODS,
    *programs.METHODS,
    *mip.METHODS,
    *network.METHODS,
    *atomic.FALLBACKS,
)

__all__ = ["METHODS", "Method", "Need"]
