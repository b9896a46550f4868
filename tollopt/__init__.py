"""Optimal road tolls under per-road limits."""
