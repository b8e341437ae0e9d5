"""The symbolic theory: from a model to SymPy expressions."""
