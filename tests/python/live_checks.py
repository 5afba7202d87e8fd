"""Holds a live scene against MuJoCo's own kinematics, collisions and forces."""

import copy

import mujoco
from numpy.testing import assert_allclose

from dexplan._core import Internals, _testing
from dexplan.mujoco._mapping import SceneMapping
from dexplan.mujoco._names import Names


def link_names(model, scene):
    """The scene's name for each body."""
    owners = {link: f"{owner}.{link}" for owner, link in _testing.real_links(scene)}
    return [owners.get(name) for name in Names(model).bodies]


def check_poses(model, data, scene, q=None, atol=1e-9):
    mujoco.mj_kinematics(model, data)
    poses = _testing.link_poses(
        scene, SceneMapping(model, scene).configuration(data) if q is None else q
    )
    for body, name in list(enumerate(link_names(model, scene)))[1:]:
        assert_allclose(poses[name][:3, 3], data.xpos[body], atol=atol, err_msg=name)
        assert_allclose(poses[name][:3, :3].ravel(), data.xmat[body], atol=20 * atol, err_msg=name)


def geom_keys(model, scene):
    """Each geom as its link and its place among that link's geoms that collide."""
    collides = (model.geom_contype | model.geom_conaffinity) != 0
    collides[model.pair_geom1] = collides[model.pair_geom2] = True
    links, bodies = link_names(model, scene), model.geom_bodyid
    return [
        (links[body], int((collides[:g] & (bodies[:g] == body)).sum()))
        for g, body in enumerate(bodies)
    ]


def mujoco_pairs(model, data, scene):
    """The friction of each pair that MuJoCo collides, once margins put them all within reach."""
    model = copy.copy(model)
    model.geom_margin[:] = model.body_margin[:] = model.pair_margin[:] = 5
    # Only spheres are sure to report a contact from so far.
    model.geom_type[:], model.geom_size[:] = mujoco.mjtGeom.mjGEOM_SPHERE, 1e-3
    wide = mujoco.MjData(model)
    wide.qpos, wide.mocap_pos, wide.mocap_quat = data.qpos, data.mocap_pos, data.mocap_quat
    mujoco.mj_kinematics(model, wide)
    mujoco.mj_collision(model, wide)
    keys = geom_keys(model, scene)
    contacts = zip(wide.contact.geom, wide.contact.friction[:, 0], wide.contact.dim, strict=True)
    return {frozenset((keys[a], keys[b])): mu * (dim > 1) for (a, b), mu, dim in contacts}


def check_pairs(model, data, scene, stroke=()):
    """The scene has MuJoCo's pairs and friction, less those that its notes say it left out.

    A link whose joint a linkage locks counts as its parent, and so loses its pairs with the link
    above that. Those must stay apart in the states of `stroke`.
    """
    ours = {frozenset((a, b)): friction for a, b, friction in _testing.pairs(scene)}
    theirs = mujoco_pairs(model, data, scene)
    assert ours.keys() <= theirs.keys()
    collides = (model.geom_contype | model.geom_conaffinity) != 0
    geoms = {key: g for g, key in enumerate(geom_keys(model, scene)) if collides[g]}
    locked = {model.joint(name).bodyid[0] for name in Internals.layout(scene)["locked"]}
    for a, b in theirs.keys() - ours.keys():
        told = [f"left out contact between {x[0]} and {y[0]}," for x, y in ((a, b), (b, a))]
        if not any(note.startswith(tuple(told)) for note in scene.notes):
            assert locked & set(model.geom_bodyid[[geoms[a], geoms[b]]]), (a, b)
            gaps = [mujoco.mj_geomDistance(model, at, geoms[a], geoms[b], 1, None) for at in stroke]
            assert min(gaps) > 0.001, (a, b)
    assert_allclose(list(ours.values()), [theirs[pair] for pair in ours], atol=1e-5)
    return ours


def rested(model, data, ctrl, seconds=6):
    """The state that the servos come to, with no contact and no dry friction."""
    model = copy.copy(model)
    model.geom_contype[:] = model.geom_conaffinity[:] = model.dof_frictionloss[:] = 0
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    still = mujoco.MjData(model)
    still.qpos, still.ctrl = data.qpos, ctrl
    for _ in range(round(seconds / model.opt.timestep / 20)):
        mujoco.mj_step(model, still, 20)
        still.qvel *= 0.9
    mujoco.mj_forward(model, still)
    return still
