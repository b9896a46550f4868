"""Searches for tolls: descent, booth selection, and branch and bound."""
