"""Compilation, checks of arguments, limits, and the import paths of earlier releases."""
