"""What `tollopt.formulations.solver` needs to know about each solver."""
