"""Small random scenes, each written both for dexplan and as a MuJoCo world."""

from dataclasses import dataclass, field

import numpy as np
import yaml

AXES = {"x": "1 0 0", "y": "0 1 0", "z": "0 0 1"}
FRICTION = 0.6


def words(numbers):
    return " ".join(f"{number:.6g}" for number in numbers)


@dataclass
class Solid:
    """A sphere of one radius, or a box of three half sizes."""

    size: list
    position: tuple = (0, 0, 0)

    def to_scene(self):
        return {"sphere": self.size[0]} if len(self.size) == 1 else {"box": self._full()}

    def to_urdf(self):
        shape = f'box size="{words(self._full())}"'
        if len(self.size) == 1:
            shape = f'sphere radius="{self.size[0]}"'
        origin = f'<origin xyz="{words(self.position)}"/>'
        return f"<collision>{origin}<geometry><{shape}/></geometry></collision>"

    def to_mjcf(self, name, more=""):
        kind = "sphere" if len(self.size) == 1 else "box"
        place = f'size="{words(self.size)}" pos="{words(self.position)}"'
        return f'<geom name="{name}" type="{kind}" {place} friction="{FRICTION}" {more}/>'

    def _full(self):
        return [2 * half for half in self.size]


@dataclass
class Link:
    """A link of the robot, and the joint of the same name above it."""

    name: str
    parent: str | None
    axis: str
    limits: tuple
    start: float
    solid: Solid | None = None
    origin: tuple = (0, 0, 0)
    hinge: bool = False
    mass: float = 0.05
    stiffness: float = 500
    effort: float = 100
    speed: float = 1

    @property
    def centre(self):
        return words(self.solid.position if self.solid else (0, 0, 0))

    def to_urdf(self):
        inertia = '<inertia ixx="1e-4" iyy="1e-4" izz="1e-4" ixy="0" ixz="0" iyz="0"/>'
        return f"""
          <link name="{self.name}">{self.solid.to_urdf() if self.solid else ""}
            <inertial><origin xyz="{self.centre}"/><mass value="{self.mass}"/>{inertia}</inertial>
          </link>
          <joint name="{self.name}" type="{"revolute" if self.hinge else "prismatic"}">
            <parent link="{self.parent or "base"}"/><child link="{self.name}"/>
            <origin xyz="{words(self.origin)}"/><axis xyz="{AXES[self.axis]}"/>
            <limit lower="{self.limits[0]}" upper="{self.limits[1]}" effort="{self.effort}"
                   velocity="{self.speed}"/>
          </joint>"""

    def to_mjcf(self, links):
        children = "".join(link.to_mjcf(links) for link in links if link.parent == self.name)
        return f"""
          <body name="{self.name}" pos="{words(self.origin)}">
            <joint name="{self.name}" type="{"hinge" if self.hinge else "slide"}"
                   axis="{AXES[self.axis]}" range="{words(self.limits)}"/>
            <inertial pos="{self.centre}" mass="{self.mass}" diaginertia="1e-4 1e-4 1e-4"/>
            {self.solid.to_mjcf(self.name) if self.solid else ""}{children}
          </body>"""


@dataclass
class RandomScene:
    """The robot is named 'robot', and the one object 'thing'."""

    links: list
    thing: Solid
    base: str | list
    start: dict
    goal: dict
    walls: list = field(default_factory=list)  # In the robot's own file.
    obstacles: dict = field(default_factory=dict)
    mass: float = 0.1
    format: int = 2
    urdf: bool = True
    dynamics: dict = field(default_factory=dict)
    tolerance: float = 0.01

    @property
    def limits_speed(self):
        """MJCF has no speed limits, and a scene of format 1 cannot add them."""
        return self.urdf or self.format > 1

    def write(self, folder):
        robot = {"file": "robot.urdf" if self.urdf else "robot.xml", "friction": FRICTION}
        robot["stiffness"] = {link.name: link.stiffness for link in self.links}
        if self.limits_speed and not self.urdf:
            robot["max_speed"] = {link.name: link.speed for link in self.links}
        (folder / robot["file"]).write_text(self._urdf() if self.urdf else self._mjcf())
        thing = {"shape": self.thing.to_scene(), "mass": self.mass, "base": self.base}
        scene = {
            "format": self.format,
            "robots": {"robot": robot},
            "objects": {"thing": thing | {"friction": FRICTION}},
            "obstacles": {
                name: {"shape": solid.to_scene(), "friction": FRICTION}
                | {"pose": {"position": list(solid.position)}}
                for name, solid in self.obstacles.items()
            },
            "dynamics": self.dynamics,
            "start": {"robot": {link.name: link.start for link in self.links}, "thing": self.start},
            "goal": {"thing": self.goal},
            "tolerance": {"position": self.tolerance},
        }
        (folder / "scene.yaml").write_text(yaml.safe_dump(scene, default_flow_style=None))
        return folder / "scene.yaml"

    def world(self):
        """MJCF for all of it. The object's joints come last."""
        joints = "<freejoint/>"
        if self.base != "free":
            joints = "".join(
                '<joint axis="0 0 1"/>' if a == "yaw" else f'<joint type="slide" axis="{AXES[a]}"/>'
                for a in self.base
            )
        geom = self.thing.to_mjcf("thing", f'mass="{self.mass}"')
        fixed = "".join(solid.to_mjcf(name) for name, solid in self.obstacles.items())
        return self._mjcf(f'{fixed}<body name="thing">{joints}{geom}</body>')

    def _urdf(self):
        walls = "".join(wall.to_urdf() for wall in self.walls)
        return f"""<robot name="robot"><link name="base"/><link name="walls">{walls}</link>
          <joint name="walls" type="fixed"><parent link="base"/><child link="walls"/></joint>
          {"".join(link.to_urdf() for link in self.links)}</robot>"""

    def _mjcf(self, more=""):
        walls = "".join(wall.to_mjcf(f"wall_{i}") for i, wall in enumerate(self.walls))
        actuators = "".join(
            f'<position joint="{link.name}" kp="{link.stiffness}" ctrlrange="{words(link.limits)}"'
            f' forcerange="{-link.effort} {link.effort}"/>'
            for link in self.links
        )
        return f"""<mujoco><compiler angle="radian"/>
          <worldbody>{walls}{self.links[0].to_mjcf(self.links)}{more}</worldbody>
          <actuator>{actuators}</actuator></mujoco>"""


class Dice:
    def __init__(self, seed):
        self._random = np.random.default_rng(seed)

    def between(self, least, most):
        return round(float(self._random.uniform(least, most)), 4)

    def pick(self, *choices):
        return choices[self._random.integers(len(choices))]

    def chance(self, share):
        return self._random.random() < share


def slides(axes, starts, tip):
    """Sliders in a row, the last of which carries the tip."""
    parents = [None, *(f"slide_{axis}" for axis in axes)]
    links = [
        Link(f"slide_{axis}", parent, axis, (-0.4, 0.4), start)
        for axis, parent, start in zip(axes, parents, starts, strict=False)
    ]
    links[-1].solid = tip
    return links


def floor():
    return {"floor": Solid([1, 1, 0.05], (0, 0, -0.05))}


def gantry_and_wall(dice):
    """A thin wall, with or without a way round it, stands before or behind a sliding block."""
    half = dice.between(0.015, 0.05)
    wall_x = dice.pick(-0.12, 0.1)
    wall = Solid([dice.between(0.001, 0.01), dice.pick(0.03, 0.1, 1), 0.1], (wall_x, 0, 0))
    tip = Solid([dice.between(0.004, 0.02)])
    goal = {"x": dice.between(0.02, 0.22), "y": dice.between(-0.1, 0.1)}
    thing = dice.pick(Solid([half, half, 0.02]), Solid([half]))
    base = dice.pick(["x", "y"], ["x", "y", "yaw"])
    beside = round(-half - tip.size[0] - 0.002, 4)
    return RandomScene(
        slides("xy", [dice.pick(-0.2, beside), 0], tip), thing, base, {}, goal, [wall]
    )


def finger_and_shelf(dice):
    """A ball or a block lies on a thin shelf. It must move along it, go below it, or rise."""
    size, height = dice.between(0.006, 0.035), dice.between(0.09, 0.2)
    width = round(size * dice.pick(0.3, 1.3), 4)
    thing = dice.pick(Solid([size]), Solid([width, width, size]))
    half = dice.between(0.001, 0.008)
    shelf = Solid([dice.pick(0.02, 0.06, 0.15, 1), 1, half], (0, 0, round(height - half, 4)))
    along = {"x": dice.between(0.03, 0.1)}
    goal = dice.pick(along, along, {"z": size}, {"z": height + size + 0.04})
    tip = Solid([dice.between(0.004, 0.012)])
    beside = round(-thing.size[0] - tip.size[0] - 0.002, 4)
    links = slides("xyz", [dice.pick(-0.07, beside), 0, height + max(size, 0.014)], tip)
    scene = RandomScene(links, thing, "free", {"z": height + size}, goal, obstacles=floor())
    if dice.chance(0.5):
        scene.walls.append(shelf)
    else:
        scene.obstacles["shelf"] = shelf
    return scene


def small_arm(dice):
    """Three thin links, which can meet each other and a post, swing level or against gravity."""
    axis, across = dice.pick(("z", "y"), ("y", "z"))
    length, half = dice.between(0.11, 0.15), dice.between(0.003, 0.01)
    bar = Solid([length / 2 - 2 * half, half, half], (length / 2, 0, 0))
    links = [
        Link("shoulder", None, axis, (-2.8, 2.8), 1.2, bar, hinge=True, stiffness=50),
        Link("elbow", "shoulder", axis, (-2.8, 2.8), -0.9, bar, (length, 0, 0), True, stiffness=30),
        Link("wrist", "elbow", axis, (-2.8, 2.8), 0.6, bar, (length, 0, 0), True, stiffness=10),
    ]
    base = ["x", "y", "yaw"] if across == "y" else ["x"]
    goal = {"x": 0.22 + dice.pick(-1, 1) * dice.between(0.03, 0.07)}
    post = Solid([0.002, 0.02, 0.02], (dice.pick(-0.15, 0.36), 0, 0))
    return RandomScene(links, Solid([0.025] * 3), base, {"x": 0.22}, goal, [post])


def tongs(dice):
    """Two fingers must lift a block, or put it on a step."""
    half = dice.between(0.012, 0.025)
    pad = Solid([0.004, 0.012, 0.01])
    height, gap = dice.pick((0.08, 0.045), (half, round(half + 0.005, 4)))
    links = [
        *slides("xz", [0, height], None),
        Link("left", "slide_z", "x", (-0.06, 0), -gap, pad),
        Link("right", "slide_z", "x", (0, 0.06), gap, pad),
    ]
    step = Solid([0.05, 0.1, 0.01], (0.14, 0, 0.01))
    goal = dice.pick({"z": half + 0.04}, {"x": 0.14, "z": half + 0.02}, {"x": -0.06})
    obstacles = floor() | {"step": step}
    return RandomScene(links, Solid([half] * 3), "free", {"z": half}, goal, obstacles=obstacles)


FAMILIES = [gantry_and_wall, finger_and_shelf, small_arm, tongs]


def draw_scene(seed):
    dice = Dice(seed)
    scene = FAMILIES[seed % len(FAMILIES)](dice)
    scene.format, scene.urdf = dice.pick(1, 2), dice.chance(0.5)
    scene.mass = dice.pick(0.02, 0.1, 0.5)
    for link in scene.links:
        link.speed = dice.pick(0.05, 0.3, 2) * (4 if link.hinge else 1)
        if dice.chance(0.3):
            link.effort = dice.between(0.5, 5) / (5 if link.hinge else 1)
    odd = {
        "gravity": [dice.between(-3, 3), 0, -9.5],
        "time_step": dice.pick(0.01, 0.03, 0.3),
        "inertia_scale": dice.pick(0.1, 1, 10),
        "contact_margin": dice.pick(0.003, 0.01, 0.2),
    }
    scene.dynamics = {key: value for key, value in odd.items() if dice.chance(0.35)}
    if scene.base != "free":  # It would slide for ever.
        scene.dynamics.pop("gravity", None)
    return scene
