"""Branch and bound on the classes' latency levels, in floating point.

Class j uses no arc slower than L_j, where the toll is P_j. A box confines the point
z = (P_1, …, P_(k−1), L_k), and says in which *bands* [L_(j−1), L_j] each arc's latency may lie.
docs/parallel.md has the mathematics, with classes numbered from 1; here they count from 0.
"""
