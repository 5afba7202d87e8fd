"""A and B against central differences, at states from real plans, and against closed forms."""

import functools
import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import dexplan

TIGHT = 1e-12
NO_GRAVITY = {"gravity": [0, 0, 0], "time_step": 0.1, "inertia_scale": 1, "contact_margin": 50}


class Chart:
    """Displacements between a scene's configurations, with SciPy's rotations."""

    def __init__(self, scene):
        names, moves = scene.coordinates, scene.displacements
        self.size = len(moves)
        self.plain_q = [i for i, name in enumerate(names) if name in moves]
        self.plain_v = [moves.index(names[i]) for i in self.plain_q]
        self.turns = [
            (slice(i, i + 4), slice(v := moves.index(name[:-2] + "rx"), v + 3))
            for i, name in enumerate(names)
            if name.endswith(".qw")
        ]

    def plus(self, q, deltas):
        """One row for each row of deltas."""
        moved = np.tile(q, (len(deltas), 1))
        moved[:, self.plain_q] += deltas[:, self.plain_v]
        for i, v in self.turns:
            turn = Rotation.from_rotvec(deltas[:, v]) * Rotation.from_quat(q[i], scalar_first=True)
            moved[:, i] = turn.as_quat(scalar_first=True)
        return moved

    def minus(self, ends, start):
        deltas = np.zeros((len(ends), self.size))
        deltas[:, self.plain_v] = (ends - start)[:, self.plain_q]
        for i, v in self.turns:
            a, b = (Rotation.from_quat(q[..., i], scalar_first=True) for q in (ends, start))
            deltas[:, v] = (a * b.inv()).as_rotvec()
        return deltas


def differences(scene, step, q, u, h):
    """[A B] of step(q, u), forward and backward."""
    chart, centre = Chart(scene), step(q, u)
    for signed in (h, -h):
        dq, du = np.hsplit(signed * np.eye(chart.size + len(u)), [chart.size])
        ends = np.array(list(map(step, chart.plus(q, dq), u + du)))
        yield chart.minus(ends, centre).T / signed


def relative_error(found, wanted):
    """The worse of A's and B's, for two matrices [A B]."""
    pairs = zip(np.hsplit(found, [len(found)]), np.hsplit(wanted, [len(found)]), strict=True)
    # A robot that touches nothing has A = 0, and one that is stuck has B = 0.
    return max(np.linalg.norm(a - b) / max(np.linalg.norm(b), 1) for a, b in pairs)


def error_against_differences(scene, q, u, kappa, friction_sides=0):
    """None where differences do not settle: near a change of mode, or in the solver's noise."""
    simulator = dexplan.Simulator(scene)
    options = {"kappa": kappa, "friction_sides": friction_sides}
    smoothing = "exact" if np.isinf(kappa) else "analytic"
    model = simulator.linearize(q, u, smoothing=smoothing, **options)
    assert model.status == "solved"
    if model.degenerate:
        return None

    def step(q, u):
        return simulator.step(q, u, tolerance=TIGHT, **options).q_next

    for h in (1e-6, 1e-5, 1e-7):
        forward, backward = differences(scene, step, q, u, h)
        central, wider = (forward + backward) / 2, sum(differences(scene, step, q, u, 2 * h)) / 2
        smooth = np.linalg.norm(forward - backward) < 0.01 * np.linalg.norm(central)
        if smooth and relative_error(central, wider) < 3e-6:
            return relative_error(np.hstack([model.A, model.B]), central)
    return None


@functools.cache
def planned_steps(name, count=36):
    scene = dexplan.load_scene(name)
    plan = dexplan.plan(scene, threads=1, search={"max_iterations": 300})
    steps = [(q, u) for part in plan.segments for q, u in zip(part.q, part.u, strict=False)]
    return scene, [steps[i] for i in np.linspace(0, len(steps) - 1, count).astype(int)]


@pytest.mark.parametrize("kappa", [100, np.inf], ids=["smoothed", "exact"])
@pytest.mark.parametrize("name", dexplan.bundled_scenes())
def test_a_and_b_match_central_differences_along_a_plan(name, kappa):
    scene, steps = planned_steps(name)
    # Every third state first. The others stand in for those that are degenerate.
    order = [step for first in range(3) for step in steps[first::3]]
    errors = (error_against_differences(scene, q, u, kappa) for q, u in order)
    errors = list(itertools.islice((error for error in errors if error is not None), 12))
    assert len(errors) >= 2
    assert max(errors) < 1e-5


@pytest.mark.parametrize("kappa", [100, np.inf], ids=["smoothed", "exact"])
@pytest.mark.parametrize("sides", [0, 4, 6])
def test_a_includes_mass_matrix_gravity_and_the_turning_of_pyramids(tmp_path, kappa, sides):
    """Two fingers push a free tool of two hinged links, whose centres of mass are off its axes."""
    link = """<link name="{}"><inertial><origin xyz="0.03 0.02 -0.01" rpy="0.3 0.2 0.1"/>
      <mass value="0.4"/><inertia ixx="0.002" iyy="0.003" izz="0.004" ixy="0" ixz="0" iyz="0"/>
      </inertial><collision><origin xyz="0.05 0 0"/><geometry>{}</geometry></collision></link>"""
    (tmp_path / "tool.urdf").write_text(
        '<robot name="tool">'
        + link.format("grip", '<box size="0.1 0.08 0.06"/>')
        + link.format("jaw", '<cylinder radius="0.03" length="0.1"/>')
        + """<joint name="hinge" type="continuous"><parent link="grip"/><child link="jaw"/>
          <origin xyz="0.15 0 0"/><axis xyz="0 0.6 0.8"/></joint></robot>"""
    )
    finger = {"shape": {"sphere": 0.02}, "base": ["x", "y", "z"], "stiffness": 200, "friction": 0.4}
    scene = dexplan.Scene.from_dict(
        {
            "format": 1,
            "robots": {"left": finger, "right": finger},
            "objects": {"tool": {"file": "tool.urdf", "base": "free", "friction": 0.4}},
            "dynamics": NO_GRAVITY | {"gravity": [0, 1, -2]},
            "start": {
                "left": {"x": 0.04, "y": -0.07},
                "right": {"x": 0.2, "y": 0.07},
                "tool": {"position": [0, 0, 0], "rpy": [0.1, -0.05, 0.05]},
            },
        },
        tmp_path,
    )
    random = np.random.default_rng(1)
    squeeze = scene.start[-6:] + np.array([0, 0.1, 0, 0, -0.1, 0])
    errors = [
        error_against_differences(
            scene, scene.start, squeeze + random.normal(0, 0.03, 6), kappa, sides
        )
        for _ in range(8)
    ]
    errors = [error for error in errors if error is not None]
    assert len(errors) >= 2
    assert max(errors) < 1e-5


@pytest.fixture
def cart_and_wall():
    """A cart of stiffness 50 N/m, which touches a frictionless wall at x = 0."""
    wall = {"shape": {"box": [100, 9, 9]}, "pose": {"position": [-50.1, 0, 0]}, "friction": 0}
    scene = {
        "format": 1,
        "robots": {"cart": {"shape": {"sphere": 0.1}, "base": ["x"], "stiffness": 50}},
        "obstacles": {"wall": wall},
        "dynamics": NO_GRAVITY,
        "start": {"cart": {"x": 0.1}},
    }
    return dexplan.Simulator(dexplan.Scene.from_dict(scene))


@pytest.mark.parametrize("u", [-0.1, 0.0, 0.03])
def test_barrier_smooths_the_wall_as_its_equivalent_kernel_does(cart_and_wall, u):
    width = np.sqrt(8 / (100 * 50))
    value, slope = (u + np.hypot(u, width)) / 2, (1 + u / np.hypot(u, width)) / 2

    barrier = cart_and_wall.linearize([0.1], [u], kappa=100)
    assert (barrier.q_next[0], barrier.B[0, 0]) == pytest.approx((value, slope), abs=1e-8)
    assert barrier.A[0, 0] == pytest.approx(0, abs=1e-8)

    def exact(command):
        return max(command[0], 0)

    convolved = dexplan.smooth(exact, u, smoothing="analytic", kernel="barrier", sigma=width)
    assert (convolved.value[0], convolved.jacobian[0, 0]) == pytest.approx((value, slope), abs=1e-7)
    for smoothing in ("first-order", "zeroth-order"):
        options = {"kernel": "barrier", "sigma": width, "samples": 40_000, "by_state": False}
        sampled = cart_and_wall.linearize([0.1], [u], smoothing=smoothing, **options)
        assert sampled.q_next[0] == pytest.approx(value, abs=3e-3)
        assert sampled.B[0, 0] == pytest.approx(slope, abs=0.02)


def test_exact_derivative_at_a_change_of_mode_is_flagged_and_lets_go(cart_and_wall):
    for u, slope, degenerate in [(0.01, 1, False), (0, 1, True), (-0.01, 0, False)]:
        model = cart_and_wall.linearize([0.1], [u], smoothing="exact")
        assert (model.B[0, 0], model.degenerate) == (pytest.approx(slope, abs=1e-9), degenerate)


@pytest.mark.parametrize("smoothing", ["first-order", "zeroth-order"])
def test_noise_in_the_state_makes_a_force_field(smoothing):
    """A block on the wall goes to max(q, 0): its mean is sigma / sqrt(2 pi), with slope 1/2."""
    scene = {
        "format": 1,
        "robots": {"idle": {"shape": {"sphere": 0.1}, "base": ["y"], "stiffness": 1}},
        "objects": {"block": {"shape": {"sphere": 0.1}, "base": ["x"], "mass": 1}},
        "obstacles": {"wall": {"shape": {"box": [2, 2, 2]}, "pose": {"position": [-1.1, 0, 0]}}},
        "dynamics": NO_GRAVITY,
        "start": {"idle": {"y": 5}},
    }
    simulator = dexplan.Simulator(dexplan.Scene.from_dict(scene))
    model = simulator.linearize({}, {}, smoothing=smoothing, state_sigma=0.05, samples=20_000)
    assert model.q_next[0] == pytest.approx(0.05 / np.sqrt(2 * np.pi), abs=1e-3)
    assert model.A[0, 0] == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("sides", [0, 4])
@pytest.mark.parametrize(("sideways", "faces"), [(0.01, [1, -1]), (0.3, [-1]), (-0.3, [1])])
def test_planar_b_has_the_papers_form(sideways, faces, sides):
    """The paper's, with the minus sign that it lacks. A face is a row normal + mu * tangent."""
    simulator = dexplan.Simulator(dexplan.load_scene("planar_pushing"))
    q, mu = np.array([0, 0.5, 0, 0.02, -0.1]), 2 * 0.5 / 1.5
    # The pusher's motion relative to the box, at the point (0.02, -0.5) of the box.
    normal, tangent = np.array([0, 1, 0.02, 0, -1]), np.array([-1, 0, -0.5, 1, 0])
    J = np.array([normal + face * mu * tangent for face in faces])
    Ju, Ja = J[:, :3], J[:, 3:]
    inverse_mass, inverse_stiffness = np.diag([1 / 5, 1 / 5, 1 / 0.167]), 1 / (0.1**2 * 100)
    P = np.linalg.inv(Ju @ inverse_mass @ Ju.T + inverse_stiffness * Ja @ Ja.T)
    B = np.vstack([-inverse_mass @ Ju.T @ P @ Ja, np.eye(2) - inverse_stiffness * Ja.T @ P @ Ja])

    u = q[3:] + np.array([sideways, 0.05])
    model = simulator.linearize(q, u, smoothing="exact", friction_sides=sides)
    np.testing.assert_allclose(model.B, B, atol=1e-7)


def test_pyramids_approach_the_round_cone():
    scene = dexplan.load_scene("allegro_ball")
    simulator = dexplan.Simulator(scene)
    u = scene.start[-16:] + np.random.default_rng(0).normal(0.1, 0.1, 16)
    round_cone = simulator.step(scene.start, u).q_next
    errors = [
        np.linalg.norm(simulator.step(scene.start, u, friction_sides=sides).q_next - round_cone)
        for sides in (4, 64)
    ]
    assert errors[1] < errors[0] / 10


def test_first_order_estimate_is_the_derivative_of_its_own_mean():
    """With one seed, the mean of the samples is a function like any other."""
    scene, steps = planned_steps("allegro_ball")
    simulator = dexplan.Simulator(scene)
    options = {"smoothing": "first-order", "samples": 8, "tolerance": TIGHT, "sigma": 0.05}

    def mean_step(q, u):
        return simulator.linearize(q, u, by_state=False, **options).q_next

    forward, backward = differences(scene, mean_step, *steps[5], h=1e-6)
    model = simulator.linearize(*steps[5], **options)
    assert relative_error(np.hstack([model.A, model.B]), (forward + backward) / 2) < 1e-3


def test_first_and_zeroth_order_estimates_agree():
    scene = dexplan.load_scene("planar_hand")
    simulator = dexplan.Simulator(scene)
    first, zeroth = (
        simulator.linearize({}, {}, smoothing=smoothing, state_sigma=0.003, samples=10_000)
        for smoothing in ("first-order", "zeroth-order")
    )
    assert np.abs(first.B[:3]).max() > 0.05
    assert relative_error(np.hstack([first.A, first.B]), np.hstack([zeroth.A, zeroth.B])) < 0.05


@pytest.mark.parametrize("smoothing", ["first-order", "zeroth-order"])
def test_an_estimate_depends_on_the_seed_and_not_on_the_threads(smoothing):
    simulator = dexplan.Simulator(dexplan.load_scene("allegro_ball"))
    one, many, other = (
        simulator.linearize(
            {}, {}, smoothing=smoothing, state_sigma=1e-3, seed=seed, threads=threads
        )
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    for field in ("q_next", "A", "B"):
        np.testing.assert_array_equal(getattr(one, field), getattr(many, field))
        assert not np.array_equal(getattr(one, field), getattr(other, field))


def test_failed_samples_are_counted_and_left_out():
    """A cart whose sphere is wider than the slot that it runs along jams once it is inside."""
    jaws = {
        name: {"shape": {"box": [20, 1, 1]}, "pose": {"position": [-10, y, 0]}, "friction": 0}
        for name, y in [("left", 0.59), ("right", -0.59)]
    }
    cart = {"shape": {"sphere": 0.1}, "base": ["x"], "stiffness": 50}
    scene = {"format": 1, "robots": {"cart": cart}, "obstacles": jaws, "start": {"cart": {"x": 1}}}
    simulator = dexplan.Simulator(dexplan.Scene.from_dict(scene | {"dynamics": NO_GRAVITY}))
    options = {"smoothing": "first-order", "state_sigma": 1, "samples": 200}

    half = simulator.linearize([0], [1], **options)
    assert half.status == "solved"
    assert 75 < half.failed_samples < 125
    assert half.B[0, 0] == pytest.approx(1, abs=0.05)
    none = simulator.linearize([-10], [1], **options)
    assert (none.status, none.failed_samples, none.B[0, 0]) == ("jammed", 200, 0)
    fixed = simulator.linearize([-10], [1], **options | {"state_sigma": 0})
    assert (fixed.status, fixed.failed_samples, fixed.B[0, 0]) == ("jammed", 200, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"smoothing": "second-order"}, "use analytic, first-order"),
        ({"kappa": 0}, "kappa"),
        ({"friction_sides": 5}, "an even number"),
        ({"smoothing": "first-order", "sigma": [1, 2, 3]}, "has 3 values"),
        ({"smoothing": "first-order", "state_sigma": np.nan}, "state_sigma"),
        ({"smoothing": "zeroth-order", "sigma": 0}, "sigma"),
        ({"smoothing": "zeroth-order", "samples": 5}, "from 6 to"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(dexplan.InputError, match=message):
        dexplan.Simulator(dexplan.load_scene("planar_pushing")).linearize({}, {}, **options)
