"""Write the glossary's list of figures from the table of metrics."""

import re
from pathlib import Path

from bidadj.summary.metrics import METRICS

GLOSSARY = Path(__file__).with_name("glossary.md")
ROWS = re.compile(r"(?m)^- `mean_price`.*\n(- .*\n)*")


def with_metrics(glossary: str) -> str:
    """Return the glossary with a row for each metric, in place of those that it has."""
    rows = []
    for key, metric in METRICS.items():
        label = "" if metric.label == key.replace("_", " ") else f" ({metric.label})"
        rows.append(f"- `{key}`{label}: {metric.definition}\n")
    return ROWS.sub(lambda _: "".join(rows), glossary)


if __name__ == "__main__":
    GLOSSARY.write_text(with_metrics(GLOSSARY.read_text("utf-8")), "utf-8")
