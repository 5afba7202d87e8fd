"""The paper's RRT, against one assembled from Drake and Clarabel

On allegro_ball, on one core, with no regrasps on either side. An iteration finds the nearest node
by the Mahalanobis metric, takes one exact step, and linearises the smoothed step at the new node.
The pipeline takes distances and Jacobians from Drake, solves both steps with Clarabel (the barrier
as exponential cones), and does the rest in NumPy. It finds each node's contacts once.
"""

from dataclasses import dataclass
from functools import partial
from timeit import timeit

import clarabel
import numpy as np
from pydrake.multibody.tree import JacobianWrtVariable
from scipy import sparse
from scipy.spatial.transform import Rotation

import dexplan
from dexplan._twin import World
from dexplan._twin_drake import DrakeTwin
from harness import Bench, print_table
from references import Array, Program, solve_with_clarabel
from steps import scene_spec

# As in dexplan's preset.
KAPPA, GAMMA, STEP_SIZE, GOAL_BIAS = 100, 1e-2, 0.3, 0.2
TURNS = 10
LORENTZ = np.array([1.0, -1.0, -1.0])


def rotation(q: Array) -> Rotation:
    return Rotation.from_quat(q[..., 3:7], scalar_first=True)


def tangents(normal: Array) -> Array:
    x, y, z = normal
    sign = 1.0 if z >= 0 else -1.0
    a = -1 / (sign + z)
    return np.array(
        [[1 + sign * x * x * a, sign * x * y * a, -sign * x], [x * y * a, sign + y * y * a, -y]]
    )


class DrakeSteps:
    """Builds the step's program for a scene of one free object and robots with one friction."""

    def __init__(self, scene: dexplan.Scene) -> None:
        self.dynamics = scene_spec(scene.name)["dynamics"]
        self.world = World(scene, scene.start)
        self.twin = DrakeTwin(self.world)
        plant = self.plant = self.twin.plant
        (ball,) = map(plant.get_body, plant.GetFloatingBaseBodies())
        joints = [plant.GetJointByName(name).velocity_start() for name in scene.commands]
        self.iv = [*ball.floating_velocities_start_in_v() + np.array([3, 4, 5, 0, 1, 2]), *joints]
        self.limits = np.array([(dof.lower, dof.upper) for dof in self.world.dofs]).T

    def program(self, q: Array) -> Program:
        """Under the command that holds the joints where they are."""
        plant, context, world = self.plant, self.twin.context, self.plant.world_frame()
        self.twin.place(q)
        query = plant.get_geometry_query_input_port().Eval(context)
        inspector = query.inspector()
        rows, offsets = [np.zeros((0, len(self.iv)))], []
        for pair in query.ComputeSignedDistancePairwiseClosestPoints(
            self.dynamics["contact_margin"]
        ):
            p_WA = query.GetPoseInWorld(pair.id_A) @ pair.p_ACa
            p_W = p_WA - 0.5 * pair.distance * pair.nhat_BA_W
            jacobians = []
            for geometry in (pair.id_A, pair.id_B):
                body = plant.GetBodyFromFrameId(inspector.GetFrameId(geometry))
                p_B = body.EvalPoseInWorld(context).inverse() @ p_W
                jacobians.append(
                    plant.CalcJacobianTranslationalVelocity(
                        context, JacobianWrtVariable.kV, body.body_frame(), p_B, world, world
                    )
                )
            friction = self.world.geoms[0].friction
            axes = np.vstack([pair.nhat_BA_W, friction * tangents(pair.nhat_BA_W)])
            rows.append(axes @ (jacobians[0] - jacobians[1]))
            offsets += [pair.distance, 0, 0]

        H, g = np.diag([0] * 6 + [*self.world.kp]), np.zeros(len(self.iv))
        scale = self.dynamics["inertia_scale"] / self.dynamics["time_step"] ** 2
        H[:6, :6] = scale * plant.CalcMassMatrix(context)[np.ix_(self.iv[:6], self.iv[:6])]
        g[:6] = plant.CalcGravityGeneralizedForces(context)[self.iv[:6]]
        return Program(H, g, np.vstack(rows)[:, self.iv], np.array(offsets), *self.limits - q[1:])


def smooth(program: Program) -> tuple[Array, Array, float]:
    """The smoothed displacement, its derivative by the command, and Clarabel's time.

    Each contact adds t <= sqrt(s0² - |s1|²) and r <= log t, and the cost -2 r / kappa.
    """
    n, m = len(program.g), program.cones
    bounds_A, bounds_b, bounds = program.constraints()
    each, G = np.arange(m), program.G.reshape(m, 3, n)
    A, b = np.zeros((m, 7, n + 2 * m)), np.zeros((m, 7))
    A[:, :3, :n], b[:, :3], b[:, 5] = -G, program.offset.reshape(m, 3), 1
    A[each, 3, n + each] = A[each, 6, n + each] = A[each, 4, n + m + each] = -1
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-6
    result = clarabel.DefaultSolver(
        sparse.csc_matrix(np.pad(np.triu(program.H), (0, 2 * m))),
        np.concatenate([-program.g, np.zeros(m), np.full(m, -2 / KAPPA)]),
        sparse.csc_matrix(np.vstack([np.pad(bounds_A[:bounds], ((0, 0), (0, 2 * m))), *A])),
        np.concatenate([bounds_b[:bounds], *b]),
        [clarabel.NonnegativeConeT(bounds)]
        + [clarabel.SecondOrderConeT(4), clarabel.ExponentialConeT()] * m,
        settings,
    ).solve()
    x = np.array(result.x[:n])
    s = G @ x + b[:, :3]
    room = (s * s) @ LORENTZ
    slopes = np.einsum("ci,cij->cj", s * LORENTZ, G) / room[:, None]
    curved = (G * LORENTZ[:, None] / room[:, None, None]).reshape(-1, n)
    N = program.H + (4 * slopes.T @ slopes - 2 * program.G.T @ curved) / KAPPA
    return x, np.linalg.solve(N, program.H[:, 6:]), result.solve_time


def moved(q: Array, x: Array) -> Array:
    turned = (Rotation.from_rotvec(x[3:6]) * rotation(q)).as_quat(scalar_first=True)
    return np.concatenate([q[:3] + x[:3], turned, q[7:] + x[6:]])


@dataclass
class Node:
    q: Array
    program: Program
    B: Array


class Pipeline:
    def __init__(self, scene: dexplan.Scene, iterations: int) -> None:
        self.steps, self.random = DrakeSteps(scene), np.random.default_rng(0)
        spec = scene_spec(scene.name)
        self.workspace = np.array(list(spec["workspace"]["ball"].values())).T
        self.unit = np.repeat([spec["objects"]["ball"]["shape"]["sphere"], 1], 3)
        self.goal = scene.configuration(scene.goal)
        self.nodes: list[Node] = []
        self.centres = np.empty((iterations + 1, 7))
        self.metrics = np.empty((iterations + 1, 6, 6))
        self.solver_seconds = 0.0
        self.add(scene.start)

    def add(self, q: Array) -> None:
        program = self.steps.program(q)
        x, B, seconds = smooth(program)
        self.solver_seconds += seconds
        B = B[:6] / self.unit[:, None]
        self.centres[len(self.nodes)] = moved(q, x)[:7]
        self.metrics[len(self.nodes)] = np.linalg.inv(B @ B.T + GAMMA * np.eye(6))
        self.nodes.append(Node(q, program, B))

    def iterate(self) -> None:
        drawn = self.random.uniform(*self.workspace)
        position, turn = drawn[:3], Rotation.from_euler("xyz", drawn[3:])
        if self.random.random() < GOAL_BIAS:
            position, turn = self.goal[:3], rotation(self.goal)
        centres, metrics = self.centres[: len(self.nodes)], self.metrics[: len(self.nodes)]
        errors = np.hstack(
            [position - centres[:, :3], (turn * rotation(centres).inv()).as_rotvec()]
        )
        errors /= self.unit
        nearest = np.einsum("ni,nij,nj->n", errors, metrics, errors).argmin()
        node = self.nodes[nearest]
        change = node.B.T @ metrics[nearest] @ errors[nearest]
        change *= STEP_SIZE / max(float(np.linalg.norm(change)), STEP_SIZE)
        change = change.clip(node.program.lower[6:], node.program.upper[6:])
        node.program.g[6:] = self.steps.world.kp * change
        answer = solve_with_clarabel(node.program)
        self.solver_seconds += answer.seconds
        if answer.solved:
            self.add(moved(node.q, answer.x))


def check_agreement(scene: dexplan.Scene) -> None:
    """The two must do the same work, or their times mean nothing."""
    x, B, _ = smooth(DrakeSteps(scene).program(scene.start))
    ours = dexplan.Simulator(scene).linearize(scene.start, scene.start[7:], kappa=KAPPA)
    np.testing.assert_allclose(moved(scene.start, x), ours.q_next, atol=1e-3)
    np.testing.assert_allclose(B, ours.B, atol=1e-2)


def run(bench: Bench) -> None:
    scene, iterations = dexplan.load_scene("allegro_ball"), bench.size(1000, 50)
    check_agreement(scene)
    pipeline = Pipeline(scene, iterations)
    search = {"regrasp_probability": 0, "stop_at_goal": False, "max_iterations": iterations}
    theirs = ours = 0.0
    # They take turns, since the machine's speed drifts.
    for seed in range(TURNS):
        theirs += timeit(pipeline.iterate, number=iterations // TURNS)
        plan = partial(dexplan.plan, scene, seed=seed, preset="paper", search=search, refine=False)
        ours += timeit(partial(plan, threads=1), number=1) / TURNS
    times = {
        "Drake and Clarabel": theirs,
        "of which Clarabel, by its own clock": pipeline.solver_seconds,
        "dexplan": ours,
    }
    rows = [[name, f"{1e6 * t / iterations:,.0f}", f"{t / ours:.0f}"] for name, t in times.items()]
    print_table([f"{iterations:,} iterations", "µs an iteration", "× dexplan"], rows)
