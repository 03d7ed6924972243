"""The files that pass between mixcolor and an instrument; docs/measurements.md describes them.

The one public name is `mixcolor.read_measurements`.
"""
