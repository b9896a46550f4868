"""What users call. Each function is in a module of its own, and `tollopt` exports it."""
