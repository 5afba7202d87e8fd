"""A scene's twin in MuJoCo, built from the MJCF that it also saves."""

from pathlib import Path
from xml.etree.ElementTree import Element

import mujoco
import numpy as np

from ._twin import TIME_STEP, Array, Geom, Twin, World, add, remaining_drag, to_text

# The scene's bodies are rigid, so constraints are as stiff as the time step can resolve.
SOLREF = (2 * TIME_STEP, 1)
SOLIMP = (0.99, 0.99, 0.001)


def _add_geom(root: Element, body: Element, index: int, geom: Geom) -> None:
    name = f"{geom.link}.{index}"
    place = {"name": name, "pos": geom.position, "quat": geom.quaternion}
    if geom.shape == "convex":
        add(add(root, "asset"), "mesh", name=name, vertex=np.hstack(geom.vertices))
        add(body, "geom", type="mesh", mesh=name, **place)
        return
    sizes = {"sphere": geom.radius, "box": geom.half_size}
    size = sizes.get(geom.shape, (geom.radius, geom.half_length))
    add(body, "geom", type=geom.shape, size=size, **place)


def _add_body(world: World, parent: Element, index: int) -> Element:
    body = world.bodies[index]
    name = world.joint_name(index)
    element = add(parent, "body", name=name, pos=body.position, quat=body.quaternion)
    moments = body.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    add(element, "inertial", pos=body.centre, mass=body.mass, fullinertia=moments)
    if body.joint == "free":
        # MJCF gives a joint's six freedoms one damping. MujocoTwin sets each for itself.
        add(element, "joint", name=name, type="free")
        return element
    kind = "hinge" if body.joint == "hinge" else "slide"
    fields: dict[str, object] = {"name": name, "type": kind, "axis": body.axis}
    fields["damping"] = world.joint_drag(index)
    dof = world.dofs[body.iv]
    if world.leader(index) == index and np.isfinite([dof.lower, dof.upper]).any():
        lower, upper = np.clip([dof.lower, dof.upper], -1e9, 1e9)
        fields["range"] = (lower, max(upper, lower + 1e-9))
    if not world.is_of_object(body):
        element.set("gravcomp", "1" if world.compensate else repr(body.compensated))
    if world.has_spring(body):
        fields |= {"stiffness": body.spring, "springref": body.rest}
    if not world.is_driven(body):
        fields["frictionloss"] = body.dry_friction
    if world.compensate and not world.is_driven(body) and not world.is_of_object(body):
        # The driven joints above it bear its link's weight. Its own share of that help is cut off.
        fields |= {"actuatorgravcomp": "true", "actuatorfrcrange": (-1e-12, 1e-12)}
    add(element, "joint", **fields)
    return element


def _add_pairs(world: World, root: Element) -> None:
    """Each pair of shapes is listed with its own friction, by whichever rule the scene has."""
    contact = add(root, "contact")
    for (a, b), friction in zip(world.pairs, world.pair_friction, strict=True):
        first, second = world.geoms[a], world.geoms[b]
        pair = add(contact, "pair", geom1=f"{first.link}.{a}", geom2=f"{second.link}.{b}")
        if friction == 0:
            pair.set("condim", "1")
        else:
            pair.set("friction", f"{friction} {friction} 0 0 0")


def to_mjcf(world: World) -> str:
    root = Element("mujoco", model="dexplan twin")
    add(root, "compiler", angle="radian", balanceinertia="true")
    # Only this integrator is implicit in the position gain, which light fingers need. Without
    # no-slip iterations, a load inside the friction cone still creeps.
    option = {"integrator": "discrete", "cone": "elliptic", "impratio": 10}
    add(root, "option", timestep=TIME_STEP, gravity=world.gravity, **option)
    default = add(root, "default")
    add(default, "geom", contype="0", conaffinity="0")
    limit = {"solreflimit": SOLREF, "solimplimit": SOLIMP}
    add(default, "joint", solreffriction=SOLREF, solimpfriction=SOLIMP, **limit)
    for tag in ("pair", "equality"):
        add(default, tag, solref=SOLREF, solimp=SOLIMP)

    elements = [add(root, "worldbody")]
    for index, body in world.moving():
        elements.append(_add_body(world, elements[body.parent], index))
        if (leader := world.leader(index)) != index:
            joints = {"joint1": world.joint_name(index), "joint2": world.joint_name(leader)}
            polynomial = world.coupling(index, 4, "MuJoCo")
            add(add(root, "equality"), "joint", polycoef=polynomial, **joints)
    for index, geom in enumerate(world.geoms):
        _add_geom(root, elements[geom.body], index, geom)
    _add_pairs(world, root)
    actuators = add(root, "actuator")
    for dof, kp, kd in zip(world.robot_dofs, world.kp, world.kd, strict=True):
        add(actuators, "position", name=dof.name, joint=dof.name, kp=kp, kv=kd)

    in_file_order = [elements.index(element) for element in root.iter("body")]
    qpos = [world.joint_positions(world.bodies[index], world.start) for index in in_file_order]
    ctrl = world.start[len(world.start) - len(world.kp) :]
    add(add(root, "keyframe"), "key", name="start", qpos=np.hstack(qpos), ctrl=ctrl)
    return to_text(root)


class MujocoTwin(Twin):
    SUFFIXES = (".xml", ".mjcf")

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._mjcf = to_mjcf(world)
        self.model = mujoco.MjModel.from_xml_string(self._mjcf)
        self.data = mujoco.MjData(self.model)
        self._joints = {
            index: self.model.joint(world.joint_name(index)) for index, _ in world.moving()
        }
        self._iq = np.zeros(len(world.start), int)
        dragged: list[int] = []
        for index, body in world.moving():
            joint, drag = self._joints[index], world.joint_drag(index)
            if body.joint == "free":
                # Its angular velocity is in its own axes.
                drag[3:] = np.diag(body.inertia) * drag[0] / world.dofs[body.iv].inertia
                joint.damping[:] = drag
            if world.leader(index) == index:
                size = len(joint.qpos0)
                self._iq[body.iq : body.iq + size] = joint.qposadr[0] + np.arange(size)
            if world.is_dragged(body):
                dragged.extend(joint.dofadr[0] + np.arange(len(drag)))
        self._dragged = np.array(dragged, int)
        self._actuated = self.model.jnt_dofadr[self.model.actuator_trnid[:, 0]]
        self._mass_matrix = np.zeros((self.model.nv, self.model.nv))
        mujoco.mj_setConst(self.model, self.data)
        mujoco.mj_resetDataKeyframe(self.model, self.data, 0)
        mujoco.mj_forward(self.model, self.data)

    @property
    def q(self) -> Array:
        return np.asarray(self.data.qpos[self._iq])

    def place(self, q: Array) -> None:
        for index, body in self.world.moving():
            self.data.joint(self._joints[index].id).qpos[:] = self.world.joint_positions(body, q)
        mujoco.mj_forward(self.model, self.data)

    def _files(self, path: Path) -> dict[Path, str]:
        return {path: self._mjcf}

    def _apply_loads(self) -> bool:
        dofs = self._dragged
        if not len(dofs):
            return False
        mujoco.mj_fullM(self.model, self.data, self._mass_matrix)
        mass_matrix = self._mass_matrix[dofs[:, None], dofs]
        rest = remaining_drag(self.world.drag_rate, mass_matrix, self.model.dof_damping[dofs])
        self.data.qfrc_applied[dofs] = 0 if rest is None else -rest @ self.data.qvel[dofs]
        return rest is not None

    def _step(self, targets: Array, velocity: Array) -> Array:
        model, data, world = self.model, self.data, self.world
        ctrl, qpos, qvel = data.ctrl, data.qpos, data.qvel
        positions, velocities = (
            np.empty((len(targets), model.nq)),
            np.empty((len(targets), model.nv)),
        )
        # A position actuator damps toward rest. Leading its target gives it the target's velocity.
        led = targets + world.kd / world.kp * velocity
        driven = self._iq[len(self._iq) - len(ctrl) :]
        borne = data.qfrc_gravcomp[self._actuated] * world.compensate
        # MuJoCo applies a clamped force explicitly, and a light finger then chatters by degrees. So
        # it is the target that is kept within reach of the joint, as it will be after the step.
        least, most = (
            (world.least_effort - borne) / world.kp,
            (world.most_effort - borne) / world.kp,
        )
        lead = TIME_STEP + world.kd / world.kp
        for k, target in enumerate(led):
            if world.clamps:
                slack = qpos[driven] + lead * qvel[self._actuated]
                np.minimum(np.maximum(target, slack + least), slack + most, out=target)
            ctrl[:] = target
            mujoco.mj_step(model, data)
            positions[k], velocities[k] = qpos, qvel
        feedback = (
            world.kp * (led - positions[:, driven]) - world.kd * velocities[:, self._actuated]
        )
        return np.asarray(feedback + data.qfrc_gravcomp[self._actuated] * world.compensate)
