"""The paper's RRT with each smoothing scheme and each ablation, on its six tasks."""

import time
from pathlib import Path

import numpy as np

import dexplan

from ._report import band, panels, print_table, save
from ._trees import VARIANTS, fair_options, grow

# Each with the packing ratio's threshold, which suits the size of its workspace.
TASKS = {
    "planar_pushing": 3.0,
    "planar_hand": 1.0,
    "allegro_ball": 0.3,
    "allegro_plate": 1.0,
    "allegro_pen": 1.0,
    "allegro_door": 1.0,
}


def run(folder: Path, quick: bool) -> None:
    seeds, iterations = (1, 10) if quick else (10, 1000)
    figure, axes = panels(3, 4, height=2.4)
    tables: dict[str, dict[str, list[str]]] = {}

    def note(table: str, variant: str, cell: str) -> None:
        tables.setdefault(table, {}).setdefault(variant, [variant]).append(cell)

    for task, distance, packing in zip(TASKS, axes[::2], axes[1::2], strict=True):
        scene = dexplan.load_scene(task)
        search = fair_options(scene, quick, iterations)
        for option in ("kappa", "gamma", "global_weight"):
            note("Tuned options", option, f"{search[option]:g}")
        for variant in VARIANTS:
            begun = time.process_time()
            plans = [grow(scene, variant, seed + 1, **search) for seed in range(seeds)]
            note("CPU seconds", variant, f"{(time.process_time() - begun) / seeds:.2f}")
            measures = [
                dexplan.measure_coverage(scene, plan, threshold=TASKS[task]) for plan in plans
            ]
            for panel, title, runs in [
                (distance, "Distance to the goal", np.array([m.distance for m in measures])),
                (packing, "Packing ratio", np.array([m.packing for m in measures])),
            ]:
                band(panel, runs, variant)
                note(title, variant, f"{runs[:, -1].mean():.2f} ± {runs[:, -1].std():.2f}")
        distance.set(title=f"{task}: distance", xlabel="iteration", ylim=(0, None))
        packing.set(title=f"{task}: packing", xlabel="iteration", ylim=(0, None))
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    save(figure, folder / "rrt.png")
    for title, rows in tables.items():
        print_table(f"{title}, for {iterations} iterations:", ["", *TASKS], rows.values())
