"""Redraw the paper's Figures 3, 4 and 5, with the default strategy beside its own.

Usage: paper_figures.py DATA SCORER OUTPUT_FOLDER TABLE ...   (DATA and SCORER as for quality.py)
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from matplotlib.figure import Figure

from gdr_core import ReadOptions, Settings
from gdr_core.service.queue import QueueSession
from gdr_core.simulation import Simulation, read_truth, simulated_team
from gdr_core.tables.formats.delimited import Delimited
from gdr_core.tables.table import with_value

BUDGETS = (0, 50, 100, 200, 400, 700, 1000)
# The default without delegation belongs in Figure 3, where nothing is delegated.
NEVER = "default, --delegate never"
FIGURES = {
    3: ("Ranking alone", ["improvement"], ["gdr-no-learning", "greedy", "random", NEVER]),
    4: (
        "With learning",
        ["improvement"],
        ["gdr", "gdr-s-learning", "active-learning", "gdr-no-learning", "heuristic", "default"],
    ),
    5: ("Accuracy", ["precision", "recall"], ["gdr", "default"]),
}
STRATEGIES = list(dict.fromkeys(name for _, _, names in FIGURES.values() for name in names))

Curve = list[dict[str, float]]


def curve(table: str, strategy: str) -> Curve:
    """At each budget, the score if the rest were delegated then. The simulated annotator only clicks."""
    folder = Path(sys.argv[1]) / table
    points: Curve = []
    settings = Settings(delegate="never") if strategy == NEVER else Settings(strategy=strategy)
    with QueueSession.create(None, folder / "dirty.csv", folder / "rules.txt", settings=settings) as session:
        truth = read_truth(folder / "clean.csv", ReadOptions(), session.original)
        simulation = Simulation(session, simulated_team(truth, [1], clicks_only=True, seed=0))
        for budget in BUDGETS:
            if not list(simulation.run(budget)) and points:
                points.append(points[-1])
                continue
            repaired = session.original.copy()
            for change in session.changes() + ([] if strategy == NEVER else session.delegate(preview=True)):
                row, column = repaired.locate(change.row, change.column)
                repaired.rows[row] = with_value(repaired.rows[row], column, change.new)
            with tempfile.NamedTemporaryFile(suffix=".csv") as output:
                Path(output.name).write_bytes(Delimited(",").write(repaired))
                points.append(json.loads(subprocess.check_output([sys.executable, sys.argv[2], folder, output.name])))
    print(table, strategy, *(f"{point['improvement']:.2f}" for point in points), flush=True)
    return points


def draw(number: int, tables: list[str], curves: dict[tuple[str, str], Curve], folder: Path) -> None:
    title, measures, strategies = FIGURES[number]
    figure = Figure(figsize=(5.2 * len(tables), 3.9), layout="constrained")
    figure.suptitle(f"Figure {number}: {title}")
    for axes, table in zip(figure.subplots(1, len(tables), squeeze=False)[0], tables, strict=True):
        for strategy in strategies:
            colour = "black" if strategy.startswith("default") else f"C{STRATEGIES.index(strategy)}"
            for measure, line in zip(measures, ("-", "--"), strict=False):
                label = f"{strategy} {measure}" if len(measures) > 1 else strategy
                axes.plot(
                    BUDGETS,
                    [point[measure] for point in curves[table, strategy]],
                    line,
                    marker=".",
                    color=colour,
                    label=label,
                )
        axes.set(title=table, xlabel="answers", ylabel=" and ".join(measures))
        axes.grid(alpha=0.3)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=len(strategies) * len(measures),
        frameon=False,
    )
    figure.savefig(folder / f"figure-{number}.png", dpi=90)


if __name__ == "__main__":
    if len(sys.argv) < 5:
        sys.exit(__doc__)
    runs = [(table, strategy) for table in sys.argv[4:] for strategy in STRATEGIES]
    with ProcessPoolExecutor() as pool:
        results = dict(zip(runs, pool.map(curve, *zip(*runs, strict=True)), strict=True))
    for figure_number in FIGURES:
        draw(figure_number, sys.argv[4:], results, Path(sys.argv[3]))
