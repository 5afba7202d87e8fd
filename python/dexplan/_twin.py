"""What the second-order twins share: the scene as plain data, and the rules for building on it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar
from xml.etree import ElementTree

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from ._core import Internals, Scene
from ._errors import InputError

Array = NDArray[np.float64]

TIME_STEP = 0.001  # [s]
PERTURBATION = 0.2  # Of each model's mass and friction.
LEAST_INERTIA = 1e-9  # [kg or kg m²] Simulators refuse a moving body that has none.
COUPLING_ERROR = {"hinge": 2e-3, "slider": 2e-4}  # [rad, m] That a twin's follower may be off by.


@dataclass
class Placed:
    position: Array
    quaternion: Array
    rpy: Array


@dataclass
class Body(Placed):
    """All that one joint moves rigidly, placed in its parent. Body 0 is the world."""

    parent: int
    instance: int
    joint: str
    axis: Array
    iq: int
    iv: int
    multiplier: float
    offset: float
    bend: list[float]
    bend_centre: float
    spring: float
    rest: float
    dry_friction: float
    mass: float
    compensated: float  # The share of its weight that the actuators need not bear.
    centre: Array
    inertia: Array

    def follow(self, x: Array) -> Array:
        """Its joint's position, where the coordinate that moves it is at x."""
        bent = polynomial.polyval(x - self.bend_centre, [0, 0, *self.bend]) if self.bend else 0
        return np.asarray(self.multiplier * x + self.offset + bent)


@dataclass
class Geom(Placed):
    """A collision shape, placed in its body."""

    link: str
    instance: int
    body: int
    friction: float
    shape: str
    radius: float
    half_length: float
    half_size: Array
    vertices: list[Array]
    faces: list[list[int]]


@dataclass
class Dof:
    """One entry of a displacement."""

    name: str
    body: int
    angular: bool
    of_object: bool
    lower: float
    upper: float
    max_effort: float
    efforts: tuple[float, float]
    stiffness: float
    inertia: float


class World:
    """A scene's bodies, shapes and joints, with the masses and friction that the twin will have."""

    def __init__(
        self,
        scene: Scene,
        start: Array,
        perturb: np.random.Generator | None = None,
        *,
        clamp_effort: bool = False,
        compensate: bool = True,
    ) -> None:
        fields = Internals.describe(scene)
        self.start = start
        self.compensate = compensate
        self.bodies = [Body(**body) for body in fields["bodies"]]
        self.geoms = [Geom(**geom) for geom in fields["geoms"]]
        self.dofs = [Dof(**dof) for dof in fields["dofs"]]
        self.pairs: list[tuple[int, int]] = fields["pairs"]
        self.pair_friction: Array = fields["pair_friction"]
        self.gravity: Array = fields["gravity"]
        self.tolerance: tuple[float, float] = fields["tolerance"]
        self.drag_rate: float = fields["drag_rate"]
        self.first_robot_dof = len(self.dofs) - len(scene.commands)
        self.robot_dofs = self.dofs[self.first_robot_dof :]
        self.kp = np.array([dof.stiffness for dof in self.robot_dofs])
        # Critical for the masses that the scene states, as a real robot's tuning would be.
        self.kd = 2 * np.sqrt(self.kp * [dof.inertia for dof in self.robot_dofs])
        # A file that gives a joint no effort at all states no limit.
        limits = [
            dof.efforts if clamp_effort and dof.max_effort > 0 else (-np.inf, np.inf)
            for dof in self.robot_dofs
        ]
        self.least_effort, self.most_effort = np.reshape(limits, (-1, 2)).T.copy()
        self.clamps = bool(np.isfinite(limits).any())
        if perturb is not None:
            self._scale(*1 + PERTURBATION * perturb.uniform(-1, 1, (2, fields["instances"])))
        for body in self.bodies:
            body.mass = max(body.mass, LEAST_INERTIA)
            body.inertia = body.inertia + LEAST_INERTIA * np.eye(3)

    def _scale(self, mass: Array, friction: Array) -> None:
        for body in self.bodies:
            body.mass *= mass[body.instance]
            body.inertia = body.inertia * mass[body.instance]
        for dof in self.dofs:
            dof.inertia *= mass[self.bodies[dof.body].instance]
        # Whatever rule gave a pair its friction, that changes as the harmonic mean does.
        before = self.harmonic_friction()
        for geom in self.geoms:
            geom.friction *= friction[geom.instance]
        self.pair_friction = self.pair_friction * np.divide(
            self.harmonic_friction(), before, out=np.ones_like(before), where=before > 0
        )

    def harmonic_friction(self) -> Array:
        """For each pair, the harmonic mean of its shapes' friction."""
        own = np.array([geom.friction for geom in self.geoms])
        a, b = own[np.array(self.pairs, int).reshape(-1, 2).T]
        return np.asarray(np.divide(2 * a * b, a + b, out=np.zeros_like(a), where=a + b > 0))

    def moving(self) -> Iterable[tuple[int, Body]]:
        return list(enumerate(self.bodies))[1:]

    def is_driven(self, body: Body) -> bool:
        return body.iv >= self.first_robot_dof

    def has_spring(self, body: Body) -> bool:
        """A driven joint's spring is compensated along with gravity."""
        return body.spring > 0 and not (self.compensate and self.is_driven(body))

    def is_of_object(self, body: Body) -> bool:
        return body.iv >= 0 and self.dofs[body.iv].of_object

    def coupling(self, index: int, degree: int, simulator: str) -> Array:
        """A follower's position as a polynomial in its leader's, from the constant term up."""
        body = self.bodies[index]
        if not body.bend:
            return np.array([body.offset, body.multiplier] + [0] * (degree - 1))
        dof, now = self.dofs[body.iv], self.start[body.iq]
        lower, upper = np.clip([dof.lower, dof.upper], now - 2 * np.pi, now + 2 * np.pi)
        # Chebyshev's nodes make the least squares nearly the least worst error too.
        x = (lower + upper) / 2 + (upper - lower) / 2 * np.cos(np.linspace(0, np.pi, 100))
        coefficients: Array = polynomial.polyfit(x, body.follow(x), degree)
        error = np.abs(polynomial.polyval(x, coefficients) - body.follow(x)).max()
        if error > COUPLING_ERROR[body.joint]:
            raise InputError(
                f"a joint follows {dof.name} along a curve, which {simulator}'s polynomials of "
                f"degree {degree} miss by {error:.2g} {'rad' if body.joint == 'hinge' else 'm'}",
                "replay it in mujoco" if degree == 1 else "narrow that joint's limits, or lock it",
            )
        return coefficients

    def leader(self, index: int) -> int:
        """The body whose joint this one's mimics, or else itself."""
        return self.dofs[self.bodies[index].iv].body

    def joint_name(self, index: int) -> str:
        body = self.bodies[index]
        name = self.dofs[body.iv].name
        if body.joint == "free":
            return name.removesuffix(".x")
        return name if self.leader(index) == index else f"{name}.mimic{index}"

    def is_dragged(self, body: Body) -> bool:
        """Whether viscous drag stands in for its support: not for a free object under gravity."""
        root = body
        while root.parent > 0:
            root = self.bodies[root.parent]
        return not self.is_driven(body) and not (root.joint == "free" and self.gravity.any())

    def joint_drag(self, index: int) -> Array:
        """The diagonal of εM/h at the start, which the simulators integrate implicitly."""
        body = self.bodies[index]
        dofs = self.dofs[body.iv : body.iv + (6 if body.joint == "free" else 1)]
        rate = self.drag_rate * (self.is_dragged(body) and self.leader(index) == index)
        return np.asarray(rate * np.array([dof.inertia for dof in dofs]))

    def joint_positions(self, body: Body, q: Array) -> Array:
        if body.joint == "free":
            return q[body.iq : body.iq + 7]
        return body.follow(q[body.iq : body.iq + 1])


def numbers(*values: Array | float) -> str:
    """As XML writes a vector, with every digit."""
    return " ".join(repr(float(value)) for value in np.hstack(values))


def add(parent: ElementTree.Element, tag: str, /, **fields: object) -> ElementTree.Element:
    """Append an XML element, whose attributes may be text, numbers or vectors."""
    text = {
        key: value if isinstance(value, str) else numbers(np.asarray(value))
        for key, value in fields.items()
    }
    return ElementTree.SubElement(parent, tag, text)


def to_text(root: ElementTree.Element) -> str:
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


class Twin(ABC):
    """A scene with inertia, in another simulator. Only the robots' commands drive it."""

    SUFFIXES: ClassVar[tuple[str, ...]]

    def __init__(self, world: World) -> None:
        self.world = world
        self.u = world.start[len(world.start) - len(world.kp) :]
        self.peak_effort = np.zeros_like(self.u)

    @property
    @abstractmethod
    def q(self) -> Array:
        """The configuration, in the scene's coordinates."""

    @abstractmethod
    def place(self, q: Array) -> None:
        """Jump to a configuration, keeping the velocities."""

    @abstractmethod
    def _files(self, path: Path) -> dict[Path, str]:
        """The text of the files that describe it."""

    @abstractmethod
    def _apply_loads(self) -> bool:
        """Set the forces that the simulator's model lacks. True if they last only one step."""

    @abstractmethod
    def _step(self, targets: Array, velocity: Array) -> Array:
        """Take one step for each row of targets, and return the joints' efforts in each."""

    def save(self, path: Path) -> None:
        if not path.name.lower().endswith(self.SUFFIXES):
            fix = f"end the name with {' or '.join(self.SUFFIXES)}"
            raise InputError("this simulator has no such format", fix, str(path))
        for file, text in self._files(path).items():
            Internals.write(file, text)

    def advance(self, u: Array, steps: int, velocity: Array | None = None) -> None:
        """Move the robots' targets to u in a straight line, over so many time steps.

        The joints are damped toward `velocity`, or else toward that of the targets.
        """
        slope = (u - self.u) / (steps * TIME_STEP)
        targets = self.u + np.outer(TIME_STEP * np.arange(1, steps + 1), slope)
        velocity = slope if velocity is None else velocity
        while len(targets):
            count = 1 if self._apply_loads() else len(targets)
            efforts = self._step(targets[:count], velocity)
            np.maximum(self.peak_effort, np.abs(efforts).max(axis=0), out=self.peak_effort)
            targets = targets[count:]
        self.u = u


def remaining_drag(rate: float, mass_matrix: Array, joint_drag: Array) -> Array | None:
    """What εM/h has beyond the joints' own damping, or None if that is nothing to speak of."""
    rest = rate * mass_matrix - np.diag(joint_drag)
    negligible = 1e-4 * np.sqrt(np.outer(joint_drag, joint_drag))
    return rest if (np.abs(rest) > negligible).any() else None
