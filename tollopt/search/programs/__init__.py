"""The code that solves linear, quadratic and integer programs and polishes their answers."""
