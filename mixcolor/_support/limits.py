"""The largest design, and its file's format. No imports, so that a bad file is refused at once."""

DESIGN_FORMAT = 1
MAX_COMPONENTS = 60  # a set of colours is one machine word
LIMITS = {
    "n": 2**32,
    "components": MAX_COMPONENTS,
    "degree": 256,
    "bins": 2**31 - 1,
    "repeats": 10_000,
    "verifications": 1000,
    "rows": 1000,
}
HADAMARD_LIMITS = {"n": 2**24, "components": 8}  # measurements grow as L², and so does time
