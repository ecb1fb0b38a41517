"""The things and their laws. No SimPy and no files."""
