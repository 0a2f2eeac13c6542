"""figures.py FOLDER...: the paper's Figures 2 and 3, with a row for each language's results."""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

FOLDERS = [Path(each) for each in sys.argv[1:]]
TITLES = {"size": "codewords", "k_values": "k over values", "k_codewords": "k over codewords"}


def by_value(name):
    def accuracies(result):
        rows = result["confusions"][name].items()
        return {said: 100 * row[said] / total for said, row in rows if (total := sum(row.values()))}

    return accuracies


def by_class(result):
    return result["frame_accuracy"]


def panel(axes, folder, setting, curves, subject):
    files = {int(path.stem.split("-")[1]): path for path in folder.glob(f"{setting}-*.json")}
    points = {x: curves(json.loads(files[x].read_text())) for x in sorted(files)}
    for name in next(iter(points.values())):
        axes.plot(list(points), [each[name] for each in points.values()], ".-", label=name)
    if setting == "size":
        axes.set_xscale("log", base=2)
    axes.set_xticks(list(points), map(str, points))
    axes.set(xlabel=TITLES[setting], ylabel="frames right (%)")
    axes.set_title(f"{folder.name.title()}, {subject}", loc="left")
    axes.grid(color="#eeeeee")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def draw(path, *panels):
    figure = Figure((12, 3.4 * len(FOLDERS)), layout="constrained")
    grid = figure.subplots(len(FOLDERS), len(panels), squeeze=False)
    for row, folder in zip(grid, FOLDERS, strict=True):
        for axes, arguments in zip(row, panels, strict=True):
            panel(axes, folder, *arguments)
    figure.savefig(path, dpi=80)


draw("figure-2.png", ("size", by_class, "each class"), ("k_values", by_class, "each class"))
draw("figure-3.png", *(("k_codewords", by_value(name), name) for name in ("manner", "voicing")))
