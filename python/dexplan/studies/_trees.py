"""Growing the paper's trees, with settings that make its comparisons fair."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dexplan

from ._report import Array

# The hand starts far from the plate and the door, and EigenGrasps do not move its base.
IN_HAND = ("allegro_ball", "allegro_pen")
GRASPS = Path(__file__).with_name("allegro_grasps.yaml")
VARIANTS: dict[str, tuple[str, dict[str, float]]] = {
    "analytic": ("analytic", {}),
    "first-order": ("first-order", {}),
    "zeroth-order": ("zeroth-order", {}),
    "exact": ("exact", {}),
    "no contact": ("analytic", {"regrasp_probability": 0}),
    # It keeps the preset's gamma, which for it only damps the extension.
    "global": ("analytic", {"global_metric": True, "gamma": 0.01}),
}
FIRST_TUNING_SEED = 101  # Results come from seeds 1 and up.
KAPPAS = np.logspace(4, 0, 41)
TUNED = [
    ("analytic", "gamma", (1e-2, 1e-5, 1e-4, 1e-3, 0.1, 1.0)),
    ("global", "global_weight", (1.0, 0.01, 0.03, 0.1, 0.3, 3.0)),
]


def grow(scene: dexplan.Scene, variant: str, seed: int, **search: Any) -> dexplan.Plan:
    """Grow one tree on one thread: with EigenGrasps or with inverse kinematics."""
    smoothing, ablation = VARIANTS[variant]
    hand = scene.name in IN_HAND
    return dexplan.plan(
        scene,
        preset="paper",
        smoothing=smoothing,
        search={"stop_at_goal": False} | search | ablation,
        contact_sampler=dexplan.EigenGraspSampler(scene, GRASPS) if hand else None,
        seed=seed,
        threads=1,
        time_limit=3600,
        refine=False,
        keep_tree=True,
    )


def gap(simulator: dexplan.Simulator, q: Array) -> float:
    """The least distance between a robot and an object, or infinity beyond the contact margin."""
    robots = {name.split(".")[0] for name in simulator.scene.commands}
    objects = {name.split(".")[0] for name in simulator.scene.coordinates} - robots
    simulator.step(q, {})
    distances = [np.inf]
    for contact in simulator.contacts():
        models = {link.split(".")[0] for link in (contact.link_a, contact.link_b)}
        if models & robots and models & objects:
            distances.append(contact.distance)
    return min(distances)


def matched_kappa(scene: dexplan.Scene, grasps: int) -> float:
    """The barrier weight that smooths as much as the preset's noise does.

    Both schemes push a touching link off the object. This is the greatest weight at which the
    barrier opens as wide a median gap as the noise, over sampled grasps of the objects at rest.
    """
    simulator = dexplan.Simulator(scene)
    search = {"regrasp_probability": 1, "max_iterations": 4 * grasps}
    tree: Any = grow(scene, "analytic", FIRST_TUNING_SEED, **search).tree

    def lift(**smoothing: Any) -> float:
        models = [
            simulator.linearize(q, {}, by_state=False, threads=1, **smoothing)
            for q in tree.q[-grasps:]
        ]
        return float(np.median([gap(simulator, model.q_next) for model in models]))

    wanted = lift(smoothing="first-order", samples=200)
    kappa = next((kappa for kappa in KAPPAS if lift(kappa=kappa) >= wanted), KAPPAS[-1])
    return float(f"{kappa:.2g}")


def fair_options(scene: dexplan.Scene, quick: bool, iterations: int) -> dict[str, float]:
    """A task's matched kappa, and for each metric the setting whose trees end nearest the goal."""
    options = {"max_iterations": iterations, "kappa": matched_kappa(scene, 2 if quick else 100)}
    seeds = range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + (1 if quick else 5))

    def distance(variant: str, option: str, value: float) -> float:
        plans = [grow(scene, variant, seed, **options, **{option: value}) for seed in seeds]
        return sum(dexplan.measure_coverage(scene, plan, samples=1).distance[-1] for plan in plans)

    return options | {
        option: min(values, key=partial(distance, variant, option))
        for variant, option, values in TUNED
    }
