"""The largest design. This imports nothing, so that a bad file is refused at once."""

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
