"""A scene's twin in Drake, built from the URDF that it also saves."""

import json
import tempfile
from collections import defaultdict
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from pydrake.multibody.parsing import Parser
from pydrake.multibody.plant import AddMultibodyPlant, MultibodyPlantConfig
from pydrake.multibody.tree import JacobianWrtVariable, PrismaticSpring, RevoluteSpring
from pydrake.systems.framework import DiagramBuilder

from ._errors import InputError
from ._twin import TIME_STEP, Array, Geom, Twin, World, add, numbers, remaining_drag, to_text

MODEL = "twin"
HYDROELASTIC_MODULUS = 1e8  # [Pa]
FRICTION_ERROR = 0.02  # Of a pair's friction, by which the twin's may differ.
FRICTION_ROUNDS = 2000


def _to_obj(geom: Geom) -> str:
    lines = [f"v {numbers(vertex)}" for vertex in geom.vertices]
    lines += ["f " + " ".join(str(corner + 1) for corner in face) for face in geom.faces]
    return "\n".join(lines) + "\n"


def _add_geom(link: Element, name: str, geom: Geom, friction: float, mesh_file: str) -> None:
    for tag in ("visual", "collision"):
        element = add(link, tag, name=name)
        add(element, "origin", xyz=geom.position, rpy=geom.rpy)
        geometry = add(element, "geometry")
        if geom.shape == "convex":
            add(add(geometry, "mesh", filename=mesh_file), "drake:declare_convex")
        elif geom.shape == "box":
            add(geometry, "box", size=2 * geom.half_size)
        elif geom.shape == "sphere":
            add(geometry, "sphere", radius=geom.radius)
        else:
            shape = "drake:capsule" if geom.shape == "capsule" else "cylinder"
            add(geometry, shape, radius=geom.radius, length=2 * geom.half_length)
    properties = add(element, "drake:proximity_properties")
    add(properties, "drake:mu_static", value=friction)
    add(properties, "drake:mu_dynamic", value=friction)
    # Point contact would rock a face on a face. A pair that has a sphere falls back to it.
    if geom.shape != "sphere":
        add(properties, f"drake:{'compliant' if geom.body else 'rigid'}_hydroelastic")
        if geom.body:
            add(properties, "drake:hydroelastic_modulus", value=HYDROELASTIC_MODULUS)
        add(properties, "drake:mesh_resolution_hint", value=geom.radius / 5 or 1)


def _link_name(world: World, index: int) -> str:
    return f"{world.joint_name(index)}.body" if index else "world"


def _add_body(world: World, root: Element, index: int) -> Element:
    body, name = world.bodies[index], world.joint_name(index)
    link = add(root, "link", name=_link_name(world, index))
    inertial = add(link, "inertial")
    add(inertial, "origin", xyz=body.centre)
    add(inertial, "mass", value=body.mass)
    entries = zip(*np.triu_indices(3), strict=True)
    add(inertial, "inertia", **{f"i{'xyz'[i]}{'xyz'[j]}": body.inertia[i, j] for i, j in entries})
    if body.joint == "free":
        return link

    dof, leader = world.dofs[body.iv], world.leader(index)
    limits = {"lower": dof.lower, "upper": dof.upper} if leader == index else {}
    limits = {side: value for side, value in limits.items() if np.isfinite(value)}
    kind = "prismatic" if body.joint == "slider" else "revolute" if limits else "continuous"
    joint = add(root, "joint", name=name, type=kind)
    add(joint, "parent", link=_link_name(world, body.parent))
    add(joint, "child", link=_link_name(world, index))
    add(joint, "origin", xyz=body.position, rpy=body.rpy)
    add(joint, "axis", xyz=body.axis)
    add(joint, "limit", **limits)
    add(joint, "dynamics", damping=world.joint_drag(index))
    if leader != index:
        followed = world.joint_name(leader)
        offset, multiplier = world.coupling(index, 1, "Drake")
        add(joint, "mimic", joint=followed, multiplier=multiplier, offset=offset)
    if body.dry_friction > 0 and not world.is_driven(body):
        raise InputError(
            f"joint {name} has dry friction, which Drake's joints lack", "replay it in mujoco"
        )
    return link


def _shape_friction(world: World) -> Array:
    """Coefficients whose harmonic means, Drake's only rule, give the objects' pairs their own."""
    friction = np.array([geom.friction for geom in world.geoms])
    pairs = np.array(world.pairs, int).reshape(-1, 2)
    of_object = np.array([world.is_of_object(world.bodies[g.body]) for g in world.geoms], bool)
    counts = of_object[pairs].any(axis=1)
    pairs, wanted = pairs[counts], world.pair_friction[counts]
    if np.allclose(world.harmonic_friction()[counts], wanted):
        return friction
    # The reciprocals add up. Rescaling each by its pairs' misfit keeps them all positive.
    rough, sums = pairs[wanted > 0].ravel(), 2 / wanted[wanted > 0]
    fitted, shares = np.unique(rough), np.ones(len(friction))
    for _ in range(FRICTION_ROUNDS):
        ratios = np.repeat(shares[rough].reshape(-1, 2).sum(axis=1) / sums, 2)
        weights = np.repeat(1 / sums, 2)
        shares[fitted] *= (
            np.bincount(rough, weights)[fitted] / np.bincount(rough, weights * ratios)[fitted]
        )
    friction[pairs.ravel()] = 0
    friction[fitted] = 1 / np.maximum(shares[fitted], 1e-6)
    a, b = friction[pairs.T]
    means = np.divide(2 * a * b, a + b, out=np.zeros_like(a), where=a + b > 0)
    misfit = np.abs(means - wanted) - FRICTION_ERROR * wanted
    if misfit.max() > 0:
        first, second = (world.geoms[geom].link for geom in pairs[misfit.argmax()])
        raise InputError(
            "Drake mixes friction only by the harmonic mean, and no coefficients give every pair "
            f"its own: {first} and {second} need {wanted[misfit.argmax()]:.3g}",
            "replay it in mujoco, or give the objects a `friction` in the scene",
        )
    return friction


def _group_geoms(world: World) -> dict[tuple[int, frozenset[int]], list[int]]:
    """URDF filters collisions by link, so shapes share one only if they may touch the same ones."""
    partners: dict[int, set[int]] = defaultdict(set)
    for a, b in world.pairs:
        partners[a].add(b)
        partners[b].add(a)
    groups = defaultdict(list)
    for index, geom in enumerate(world.geoms):
        groups[geom.body, frozenset(partners[index])].append(index)
    return groups


def _add_geoms(world: World, root: Element, links: dict[int, Element], stem: str) -> None:
    groups, friction = _group_geoms(world), _shape_friction(world)
    for (body, partners), members in groups.items():
        if (link := links.pop(body, None)) is None:
            link = add(root, "link", name=f"shapes{members[0]}")
            weld = add(root, "joint", name=f"shapes{members[0]}.weld", type="fixed")
            add(weld, "parent", link=_link_name(world, body))
            add(weld, "child", link=link.get("name"))
        for index in members:
            geom = world.geoms[index]
            _add_geom(link, f"{geom.link}.{index}", geom, friction[index], f"{stem}.{index}.obj")
        group = add(root, "drake:collision_filter_group", name=f"group{members[0]}")
        add(group, "drake:member", link=link.get("name"))
        for other, *_ in groups.values():
            if other < members[0] and other not in partners:
                add(group, "drake:ignored_collision_filter_group", name=f"group{other}")


def to_urdf(world: World, stem: str) -> str:
    root = Element("robot", {"name": MODEL, "xmlns:drake": "http://drake.mit.edu"})
    links = {index: _add_body(world, root, index) for index, _ in world.moving()}
    _add_geoms(world, root, links, stem)
    for dof, kp, kd in zip(world.robot_dofs, world.kp, world.kd, strict=True):
        transmission = add(root, "transmission", type="SimpleTransmission")
        add(transmission, "joint", name=dof.name)
        add(add(transmission, "actuator", name=dof.name), "drake:controller_gains", p=kp, d=kd)
    return to_text(root)


def _to_directives(world: World, urdf: Path) -> str:
    """Model directives that load the URDF at the scene's start."""
    joints, poses = [], []
    for index, body in world.moving():
        values = world.joint_positions(body, world.start)
        if body.joint != "free":
            joints.append(f"      {json.dumps(world.joint_name(index))}: {values.tolist()}")
            continue
        sine = float(np.linalg.norm(values[4:]))
        axis = (values[4:] / sine).tolist() if sine else [0, 0, 1]
        angle = np.degrees(2 * np.arctan2(sine, values[3]))
        poses += [
            f"      {json.dumps(_link_name(world, index))}:",
            f"        translation: {values[:3].tolist()}",
            f"        rotation: !AngleAxis {{angle_deg: {angle}, axis: {axis}}}",
        ]
    lines = ["directives:", "- add_model:", f"    name: {MODEL}"]
    lines.append(f"    file: {json.dumps(f'file://{urdf.absolute()}')}")
    lines += ["    default_joint_positions:", *joints] if joints else []
    lines += ["    default_free_body_pose:", *poses] if poses else []
    return "\n".join(lines) + "\n"


class DrakeTwin(Twin):
    SUFFIXES = (".dmd.yaml", ".urdf")

    def __init__(self, world: World) -> None:
        super().__init__(world)
        builder = DiagramBuilder()
        config = MultibodyPlantConfig(
            time_step=TIME_STEP,
            use_sampled_output_ports=False,
            adjacent_bodies_collision_filters=False,
        )
        self.plant, self.scene_graph = AddMultibodyPlant(config, builder)
        self.plant.mutable_gravity_field().set_gravity_vector(world.gravity)
        # Drake reads meshes as late as the making of the context.
        with tempfile.TemporaryDirectory() as folder:
            self.save(Path(folder, "twin.urdf"))
            (model,) = Parser(self.plant).AddModels(str(Path(folder, "twin.urdf")))
            self._add_springs()
            self._limit_efforts()
            self.plant.Finalize()
            self._diagram = builder.Build()
            self._root = self._diagram.CreateDefaultContext()
        self.context = self.plant.GetMyContextFromRoot(self._root)
        self._index_joints()
        self.place(world.start)
        self._desired = self.plant.get_desired_state_input_port(model).FixValue(
            self.context, np.zeros(2 * len(self.u))
        )
        self._loads = np.zeros(self.plant.num_velocities())
        self._borne = np.zeros(len(self.u))

    def _limit_efforts(self) -> None:
        world = self.world
        for dof, least, most in zip(
            world.robot_dofs, world.least_effort, world.most_effort, strict=True
        ):
            if least != -most:
                raise InputError(
                    f"{dof.name} is stronger one way than the other, and Drake's actuators are not",
                    "replay it in mujoco, or leave its effort unclamped",
                )
            self.plant.GetJointActuatorByName(dof.name).set_effort_limit(most)

    def _add_springs(self) -> None:
        for index, body in self.world.moving():
            if self.world.has_spring(body):
                kind = RevoluteSpring if body.joint == "hinge" else PrismaticSpring
                joint = self.plant.GetJointByName(self.world.joint_name(index))
                self.plant.AddForceElement(kind(joint, body.rest, body.spring))

    def _index_joints(self) -> None:
        world, plant = self.world, self.plant
        joints = {
            plant.get_joint(i).child_body().name(): plant.get_joint(i)
            for i in plant.GetJointIndices()
        }
        self._joints = {index: joints[_link_name(world, index)] for index, _ in world.moving()}
        self._iq = np.zeros(len(world.start), int)
        self._drag = np.zeros(plant.num_velocities())
        self._is_dragged = np.zeros(plant.num_velocities(), bool)
        for index, body in world.moving():
            joint, drag = self._joints[index], world.joint_drag(index)
            # Drake puts a free body's rotation before its translation.
            order = [4, 5, 6, 0, 1, 2, 3] if body.joint == "free" else [0]
            if body.joint == "free":
                joint.SetDampingVector(self.context, drag := np.roll(drag, 3))
            if world.leader(index) == index:
                self._iq[body.iq : body.iq + len(order)] = np.add(joint.position_start(), order)
            velocities = slice(joint.velocity_start(), joint.velocity_start() + len(drag))
            self._drag[velocities] = drag
            self._is_dragged[velocities] = world.is_dragged(body)
        self._lifted = [
            (self._joints[index].child_body(), body.compensated * body.mass * world.gravity)
            for index, body in world.moving()
            if body.compensated and not world.compensate and not world.is_of_object(body)
        ]
        self._actuated = [self._joints[dof.body].velocity_start() for dof in world.robot_dofs]

    @property
    def q(self) -> Array:
        q: Array = self.plant.GetPositions(self.context)[self._iq]
        return q

    def place(self, q: Array) -> None:
        positions = np.empty(self.plant.num_positions())
        for index, body in self.world.moving():
            values = np.roll(self.world.joint_positions(body, q), 4)
            positions[self._joints[index].position_start() + np.arange(len(values))] = values
        self.plant.SetPositions(self.context, positions)

    def _files(self, path: Path) -> dict[Path, str]:
        stem = path.name[: -len(".dmd.yaml")] if path.suffix.lower() == ".yaml" else path.stem
        urdf = path.with_name(f"{stem}.urdf") if path.suffix.lower() == ".yaml" else path
        files = {
            path.with_name(f"{stem}.{index}.obj"): _to_obj(geom)
            for index, geom in enumerate(self.world.geoms)
            if geom.shape == "convex"
        }
        files[urdf] = to_urdf(self.world, stem)
        return files if urdf == path else files | {path: _to_directives(self.world, urdf)}

    def _apply_loads(self) -> bool:
        plant, context, dofs = self.plant, self.context, self._is_dragged
        if self.world.compensate:
            self._borne = -plant.CalcGravityGeneralizedForces(context)[self._actuated]
            plant.get_actuation_input_port().FixValue(context, self._borne)
        self._loads[:] = 0
        rest = None
        if dofs.any():
            mass_matrix = plant.CalcMassMatrix(context)[dofs][:, dofs]
            rest = remaining_drag(self.world.drag_rate, mass_matrix, self._drag[dofs])
        if rest is not None:
            self._loads[dofs] = -rest @ plant.GetVelocities(context)[dofs]
        for body, weight in self._lifted:
            jacobian = plant.CalcJacobianTranslationalVelocity(
                context,
                JacobianWrtVariable.kV,
                body.body_frame(),
                body.default_com(),
                plant.world_frame(),
                plant.world_frame(),
            )
            self._loads -= weight @ jacobian
        plant.get_applied_generalized_force_input_port().FixValue(context, self._loads)
        return rest is not None

    def _step(self, targets: Array, velocity: Array) -> Array:
        plant, context, world = self.plant, self.context, self.world
        desired = np.hstack([targets, np.broadcast_to(velocity, targets.shape)])
        states = np.empty((len(targets), plant.num_multibody_states()))
        for k, row in enumerate(desired):
            self._desired.GetMutableData().get_mutable_value().SetFromVector(row)
            states[k] = plant.EvalUniquePeriodicDiscreteUpdate(context).value()
            context.SetDiscreteState(states[k])
        joints = states[:, self._iq[len(self._iq) - len(velocity) :]]
        speeds = states[:, plant.num_positions() :][:, self._actuated]
        feedback = world.kp * (targets - joints) + world.kd * (velocity - speeds)
        return np.asarray(np.clip(feedback + self._borne, world.least_effort, world.most_effort))
