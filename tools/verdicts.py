"""Write the tables of docs/reproduction.md from figures/verdicts_NN.csv, as `make figures` does."""

import csv
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BEGIN = "<!-- Generated from figures/verdicts_*.csv by `python tools/verdicts.py`. -->\n"
END = "<!-- End of the generated part. -->\n"
COLUMNS = ("item", "claim", "paper", "ours", "verdict", "note")
VERDICTS = ("reproduced", "partly", "not reproduced")


def read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file, restval=""))
    if not rows or not set(COLUMNS) <= set(rows[0]):
        raise ValueError(f"{path.name} needs a row or more, with the columns {', '.join(COLUMNS)}")
    for row in rows:
        if row["verdict"] not in VERDICTS:
            raise ValueError(f"{path.name} has the verdict {row['verdict']!r}; use {VERDICTS}")
    return rows


def line(*cells: str) -> str:
    """A table row. A bar would end a cell, and a pair of stars, as in p*, would be italics."""
    escaped = (" ".join(cell.split()).replace("|", r"\|").replace("*", r"\*") for cell in cells)
    return "| " + " | ".join(escaped) + " |"


def tables(root: Path) -> str:
    lines: list[str] = []
    counts: Counter[str] = Counter()
    for path in sorted(root.glob("figures/verdicts_*.csv")):
        number, rows = path.stem.removeprefix("verdicts_"), read(path)
        scripts = list(root.glob(f"notebooks/{number}_*.py"))
        if len(scripts) != 1:
            raise ValueError(f"{path.name} needs exactly one chapter notebooks/{number}_*.py")
        name = scripts[0].stem
        lines += ["", f"### [{name}](../notebooks/{name}.ipynb)", ""]
        lines += [f"Command: `make figures NB={number}`", "", line(*COLUMNS), "|---" * 6 + "|"]
        for row in rows:
            counts[row["verdict"]] += 1
            lines.append(line(*(row[column] for column in COLUMNS)))
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)
    return "\n".join(["", f"In all: {tally}.", *lines, "", ""])


def page(root: Path) -> str:
    """The page as it should be: its own text around fresh tables."""
    text = (root / "docs/reproduction.md").read_text(encoding="utf-8")
    before, _, rest = text.partition(BEGIN)
    _, found, after = rest.partition(END)
    if not found:
        raise ValueError(f"docs/reproduction.md has lost a marker; restore these:\n{BEGIN}{END}")
    return before + BEGIN + tables(root) + END + after


if __name__ == "__main__":
    try:
        (ROOT / "docs/reproduction.md").write_text(page(ROOT), encoding="utf-8", newline="\n")
    except ValueError as error:
        sys.exit(str(error))
