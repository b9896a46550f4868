"""GMNS, the General Modeling Network Specification: a folder with node.csv and link.csv."""
