"""The local Mahalanobis metric: its ellipses on the planar hand, and the trees that it grows."""

from pathlib import Path
from typing import Any

import numpy as np

import dexplan

from ._report import COLOURS, Array, Axes, band, panels, print_table, save
from ._trees import VARIANTS, fair_options, grow

SIZES = (50, 300)  # Nodes at which the ablations are compared. The paper draws the first.
CIRCLE = np.array([np.cos(turn := np.linspace(0, 2 * np.pi, 60)), np.sin(turn)])


def outline(spread: Array) -> Array:
    """The ellipse d' inverse(spread) d = 1."""
    return np.asarray(np.linalg.cholesky(spread) @ CIRCLE, dtype=np.float64)


def draw_fingers(panel: Axes, simulator: dexplan.Simulator, q: Array, colour: str) -> None:
    """Each finger, by the points of its spheres that face the puck."""
    simulator.step(q, {})
    for finger in ("left", "right"):
        points = [
            contact.point - contact.normal * contact.distance / 2
            for contact in simulator.contacts()
            if contact.link_a.startswith("puck") and contact.link_b.startswith(finger)
        ]
        panel.plot(*np.transpose(points)[:2], "o-", ms=3, color=colour)


def ellipses(folder: Path) -> None:
    simulator = dexplan.Simulator(dexplan.load_scene("planar_hand"))
    start = simulator.scene.start
    opening = np.array([0, 0, 0, 1, 0, -1, 0])
    leaning = start[3:] + np.array([0.5, -0.1, 0.45, 0.1])
    tilted = start
    for share in np.linspace(0, 1, 30):
        tilted = simulator.step(tilted, start[3:] + share * (leaning - start[3:])).q_next
    rows = [
        {"the start": start, "leaning": tilted},
        {f"opened {angle} rad": start + angle * opening for angle in (0, 0.1, 0.2)},
    ]
    figure, axes = panels(2, 3)
    for row, states in enumerate(rows):
        hand, in_plane, with_yaw = axes[3 * row : 3 * row + 3]
        for (label, q), colour in zip(states.items(), COLOURS.values(), strict=False):
            draw_fingers(hand, simulator, q, colour)
            hand.plot(*(q[:2, None] + 0.25 * CIRCLE), color=colour, lw=1)
            B = simulator.linearize(q, {}, smoothing="first-order", by_state=False, samples=1000).B
            spread = B[:3] @ B[:3].T + 1e-6 * np.eye(3)
            in_plane.plot(*outline(spread[:2, :2]), color=colour, label=label)
            with_yaw.plot(*outline(spread[::2, ::2]), color=colour)
        hand.set(title="Puck, and fingers' inner edges", xlabel="x [m]", ylabel="y [m]")
        in_plane.set(title="Reach of a unit command", xlabel="δx [m]", ylabel="δy [m]")
        with_yaw.set(title="The same, with the turn", xlabel="δx [m]", ylabel="δyaw [rad]")
        hand.set_aspect("equal", "datalim")
        in_plane.set_aspect("equal", "datalim")
        with_yaw.legend(*in_plane.get_legend_handles_labels(), frameon=False, fontsize=8)
    save(figure, folder / "ellipses.png")


def draw_tree(panel: Axes, scene: dexplan.Scene, tree: Any, nodes: int, title: str) -> None:
    q, parents = tree.q[:nodes, :2], tree.parent[:nodes]
    simulator = dexplan.Simulator(scene)
    for node, parent in enumerate(parents):
        # Every tree's ellipses are of one metric, whichever it grew by.
        B = simulator.linearize(tree.q[node], {}, kappa=100, by_state=False).B[:2]
        reach = q[node, :, None] + 0.3 * outline(B @ B.T + np.diag([0.025, 0.1]) ** 2)
        panel.fill(*reach, color=COLOURS["zeroth-order"], alpha=0.06, lw=0)
        panel.plot(*q[[max(parent, 0), node]].T, ".-", color="#555555", lw=0.7, ms=3)
    panel.plot(*(scene.goal[name] for name in scene.coordinates[:2]), "*", color="black", ms=10)
    panel.set(title=title, xlim=(-0.45, 0.45), ylim=(-0.8, 3.7), xlabel="x [m]", ylabel="yaw [rad]")


def measures(scene: dexplan.Scene, plan: dexplan.Plan) -> Array:
    """The packing ratio, and the furthest turn of the puck, as each node is added."""
    tree: Any = plan.tree
    packing = np.array(dexplan.measure_coverage(scene, plan, threshold=1).packing)
    rows = np.array([packing[tree.iteration], np.maximum.accumulate(tree.q[:, 1])])
    return np.pad(rows, [(0, 0), (0, SIZES[-1])], mode="edge")[:, : SIZES[-1]]


def trees(folder: Path, quick: bool) -> None:
    scene = dexplan.load_scene("planar_hand_fixed_y")
    seeds, iterations = (1, 20) if quick else (100, 600)
    search = fair_options(scene, quick, iterations)
    figure, axes = panels(3, 4)
    until_goal = {"max_iterations": 20 * iterations, "stop_at_goal": True}
    tree: Any = grow(scene, "analytic", 1, **search | until_goal).tree
    count = len(tree.parent)
    for panel, nodes in zip(axes, [count // 8, count // 4, count // 2, count], strict=False):
        draw_tree(panel, scene, tree, nodes, f"{nodes} nodes")
    axes[3].plot(*tree.q[tree.path, :2].T, color=COLOURS["analytic"], lw=2)

    rows = []
    ablations = [name for name in VARIANTS if "order" not in name]
    for panel, name in zip(axes[4:8], ablations, strict=True):
        plans = [grow(scene, name, seed + 1, **search) for seed in range(seeds)]
        runs = np.array([measures(scene, plan) for plan in plans])
        typical = plans[np.argsort(runs[:, 0, -1])[seeds // 2]]
        draw_tree(panel, scene, typical.tree, SIZES[-1], f"{name}: median of {seeds} trees")
        band(axes[8], runs[:, 0], name)
        band(axes[9], runs[:, 1], name)
        for panel_at_size, nodes in zip(axes[10:], SIZES, strict=True):
            ratios = np.sort(runs[:, 0, nodes - 1])
            panel_at_size.plot(ratios, np.linspace(1, 0, seeds), color=COLOURS[name])
            panel_at_size.set(title=f"At {nodes} nodes", xlabel="packing ratio")
            panel_at_size.set(ylabel="share of trees above")
        samples = [runs[:, measure, nodes - 1] for measure in (0, 1) for nodes in SIZES]
        rows.append([name, *(f"{x.mean():.2f} ± {x.std():.2f}" for x in samples)])
    axes[8].set(title="Packing ratio", xlabel="nodes")
    axes[9].set(title="Furthest turn", xlabel="nodes", ylabel="yaw [rad]")
    axes[8].legend(frameon=False, fontsize=8)
    save(figure, folder / "trees.png")
    header = [f"{what}, {nodes} nodes" for what in ("packing", "turn") for nodes in SIZES]
    print_table(f"The planar hand with fixed y, with {search}:", ["", *header], rows)


def run(folder: Path, quick: bool) -> None:
    ellipses(folder)
    trees(folder, quick)
