#!/usr/bin/env python3
"""Draw docs/benchmarks.svg from the ratios in the first tables of docs/benchmarks.md."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[2] / "docs"
# The title of each table, and the colour of its bars.
TABLES = {"Whole files": "#1f5fbf", "Everyday habits": "#2a9d8f", "Codecs": "#c77700"}


def ratios(text: str, title: str) -> list[tuple[str, float]]:
    section = text.partition(f"### {title}\n")[2].partition("\n#")[0]
    rows = re.findall(r"^\| (.+?) \|.*\| ([\d.]+)x \|$", section, re.MULTILINE)
    return [(work.replace("`", ""), float(ratio)) for work, ratio in rows]


def main() -> None:
    text = (DOCS / "benchmarks.md").read_text()
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "labarc", "font.size": 9})
    figure, axes = plt.subplots(figsize=(8, 8.5), layout="constrained")
    for title, colour in TABLES.items():
        works, values = zip(*ratios(text, title), strict=True)
        bars = axes.barh(works, [value - 1 for value in values], left=1, color=colour, label=title)
        axes.bar_label(bars, [f"{value:.1f}" for value in values], padding=3)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlabel="Times as fast as the fastest peer, on two cores")
    axes.set_xticks([1, 2, 5, 10, 20], ["1", "2", "5", "10", "20"])
    axes.invert_yaxis()
    axes.margins(x=0.1, y=0.01)
    figure.legend(loc="outside lower center", ncols=len(TABLES))
    figure.savefig(DOCS / "benchmarks.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
