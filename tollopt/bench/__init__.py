"""The benchmark runner: methods × problems × seeds, each run isolated and each answer checked."""

from tollopt.bench.cluster import dask_executor
from tollopt.bench.outcome import Benchmark
from tollopt.bench.runner import run

__all__ = ["Benchmark", "dask_executor", "run"]
