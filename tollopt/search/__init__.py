"""Searches for tolls: descent, booth selection, and branch and bound."""

FEW_LEVELS = 4  # up to so many toll levels, a proof on a city is worth trying
