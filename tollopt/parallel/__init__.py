"""The combinatorial algorithms for non-atomic players on parallel arcs."""
