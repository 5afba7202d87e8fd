"""MuJoCo's verdict on a plan in a RandomScene, between its knots as well as at them."""

from itertools import pairwise

import mujoco
import numpy as np

RESOLUTION = 1e-3  # [m] Most that anything moves between two samples.
LONGEST_LEVER = 0.5  # [m]
PENETRATION = 1.05e-3  # [m] At knots, and along transits.
CUT_CORNER = 2.5e-3  # [m] Between contact knots, where a straight line stands for an arc.
AT_REST = (0.005, 0.1)  # [m, rad] After REST_TIME.
REST_TIME = 0.3  # [s]
RATE = 200  # [Hz]
SLACK = 1.01  # Of a limit on speed or effort.


class DenseCheck:
    def __init__(self, scene, plan):
        self.scene, self.plan = scene, plan
        self.model = model = mujoco.MjModel.from_xml_string(scene.world())
        model.opt.gravity = scene.dynamics.get("gravity", model.opt.gravity)
        model.opt.timestep = 5e-4
        model.opt.cone, model.opt.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 10
        model.geom_solref[:] = [2e-3, 1]
        self.data = mujoco.MjData(model)
        self.nu = len(scene.links)
        own = ["x", "y", "z", "qw", "qx", "qy", "qz"] if scene.base == "free" else scene.base
        names = [f"robot.{link.name}" for link in scene.links] + [f"thing.{a}" for a in own]
        self.columns = [plan.coordinates.index(name) for name in names]
        self.command_columns = [plan.commands.index(name) for name in names[: self.nu]]
        self.thing = model.geom("thing").id

    def faults(self, folder):
        """A sentence for each broken promise, at its first place."""
        checks = [self._overlaps(), self._falls(), self._efforts(), self._speeds(folder)]
        return [fault for check in [*checks, self._misses()] if (fault := next(check, None))]

    def _place(self, qpos):
        self.data.qpos, self.data.qvel = qpos, 0
        mujoco.mj_kinematics(self.model, self.data)
        mujoco.mj_collision(self.model, self.data)

    def _samples(self, first, last):
        """Configurations from one knot to the next, both included."""
        motion = np.zeros(self.model.nv)
        mujoco.mj_differentiatePos(self.model, motion, 1, first, last)
        slides = self.model.jnt_type[self.model.dof_jntid] != mujoco.mjtJoint.mjJNT_HINGE
        reach = np.abs(motion) @ np.where(slides, 1, LONGEST_LEVER)
        for share in np.linspace(0, 1, 2 + int(reach / RESOLUTION)):
            qpos = first.copy()
            mujoco.mj_integratePos(self.model, qpos, motion, share)
            yield share, qpos

    def _steps(self):
        for index, segment in enumerate(self.plan.segments):
            knots = np.ascontiguousarray(segment.q[:, self.columns])
            for k, (first, last) in enumerate(pairwise(knots)):
                yield f"segment {index} ({segment.kind}), step {k}", segment, k, first, last

    def _overlaps(self):
        for place, segment, _, first, last in self._steps():
            for share, qpos in self._samples(first, last):
                self._place(qpos)
                most = CUT_CORNER if segment.kind == "contact" and 0 < share < 1 else PENETRATION
                contacts = self.data.contact
                for distance, pair in zip(contacts.dist, contacts.geom, strict=True):
                    if -distance > most:
                        a, b = (self.model.geom(geom).name for geom in pair)
                        yield f"{place}: {a} is {-1e3 * distance:.2f} mm inside {b}"

    def _motion_alone(self, qpos):
        """How far the object moves and turns in real time, with the robot's links taken away."""
        model, data = self.model, self.data
        links = [model.geom(link.name).id for link in self.scene.links if link.solid]
        model.geom_contype[links] = model.geom_conaffinity[links] = 0
        mujoco.mj_resetData(model, data)
        data.qpos, data.ctrl = qpos, qpos[: self.nu]
        mujoco.mj_step(model, data, round(REST_TIME / model.opt.timestep))
        model.geom_contype[links] = model.geom_conaffinity[links] = 1
        motion = np.zeros(model.nv)
        mujoco.mj_differentiatePos(model, motion, 1, qpos, data.qpos)
        return np.linalg.norm(motion[-6:-3]), np.linalg.norm(motion[-3:])

    def _is_touched(self, qpos):
        self._place(qpos)
        return any(
            mujoco.mj_geomDistance(self.model, self.data, self.thing, geom, 1, None) < 0.003
            for geom in (self.model.geom(link.name).id for link in self.scene.links if link.solid)
        )

    def _falls(self):
        if self.scene.base != "free":
            return
        alone = {
            f"segment {index}": segment.q[0, self.columns]
            for index, segment in enumerate(self.plan.segments)
            if segment.kind == "transit"
        }
        if not self._is_touched(end := self.plan.q[-1, self.columns]):
            alone["the end"] = end
        for place, qpos in alone.items():
            moved, turned = self._motion_alone(qpos)
            if moved > AT_REST[0] or turned > AT_REST[1]:
                yield f"{place}: let go, the object moves {1e3 * moved:.1f} mm, {turned:.2f} rad"

    def _efforts(self):
        if self.scene.format == 1:
            return
        stiffness = np.array([link.stiffness for link in self.scene.links])
        for place, segment, k, _, last in self._steps():
            self.data.qpos, self.data.qvel = last, 0
            mujoco.mj_forward(self.model, self.data)
            efforts = self.data.qfrc_bias[: self.nu].copy()
            if segment.kind == "contact":
                efforts += stiffness * (segment.u[k, self.command_columns] - last[: self.nu])
            for link, effort in zip(self.scene.links, efforts, strict=True):
                if abs(effort) > SLACK * link.effort:
                    yield f"{place}: {link.name} needs {effort:.3g}, and has {link.effort}"

    def _speeds(self, folder):
        self.plan.export(folder / "motion.csv", rate=RATE)
        commands = np.loadtxt(
            folder / "motion.csv", delimiter=",", skiprows=1, usecols=range(-self.nu, 0), ndmin=2
        )
        for link, column in zip(self.scene.links, commands.T[self.command_columns], strict=True):
            fastest = RATE * np.abs(np.diff(column)).max(initial=0)
            if self.scene.limits_speed and fastest > SLACK * link.speed:
                yield f"{link.name} is commanded at {fastest:.3g}, over its speed of {link.speed}"
            if column.min() < link.limits[0] - 1e-6 or column.max() > link.limits[1] + 1e-6:
                yield f"{link.name} is commanded outside {link.limits}"

    def _misses(self):
        errors = [self.plan[f"thing.{name}"][-1] - aim for name, aim in self.scene.goal.items()]
        if np.linalg.norm(errors) > self.scene.tolerance:
            yield f"it ends {1e3 * np.linalg.norm(errors):.1f} mm from the goal"
