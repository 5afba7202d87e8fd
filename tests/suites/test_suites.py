"""One episode of each suite, by its own test of success. `.ci/run suites` installs them."""

import gymnasium
import gymnasium_robotics
import metaworld  # noqa: F401
import numpy as np
import ogbench.manipspace  # noqa: F401
import pytest
import robosuite

import dexplan.gym

gymnasium.register_envs(gymnasium_robotics)


def at(position):
    return dict(zip("xyz", map(float, position), strict=True))


def verdicts(env, goal, tolerance, steps, key):
    policy = dexplan.gym.Policy(env, goal, {"position": tolerance})
    for _ in range(steps):
        action = policy.act()
        assert action.shape == env.action_space.shape
        assert np.abs(action).max() <= 1
        yield env.step(action)[-1][key]


def test_fetch_holds_the_block_at_its_goal_when_the_episode_ends():
    env = gymnasium.make("FetchPickAndPlace-v4")
    goal = env.reset(seed=102)[0]["desired_goal"]
    assert goal[2] > 0.5  # It is in the air.
    assert list(verdicts(env, {"object0": at(goal)}, 0.04, 50, "is_success"))[-1]


def test_metaworld_puts_a_geom_at_its_goal():
    env = gymnasium.make("Meta-World/MT1", env_name="pick-place-v3", seed=1)
    goal = env.reset()[0][-3:]
    assert any(verdicts(env, {"objGeom": at(goal)}, 0.01, 500, "success"))


def test_ogbench_moves_a_cube():
    env = gymnasium.make("cube-single-v0")
    env.reset(seed=1, options={"task_id": 2})
    goal = env.unwrapped.data.mocap_pos[0]
    assert any(verdicts(env, {"object_0": at(goal)}, 0.025, 200, "success"))


def make_robosuite(task, robots):
    env = robosuite.make(
        task, robots=robots, has_offscreen_renderer=False, use_camera_obs=False, seed=1
    )
    env.reset()
    return env


def test_robosuite_lifts_a_cube():
    env = make_robosuite("Lift", "Panda")
    for _ in range(5):  # The cube starts a little above the table.
        env.step(np.zeros(7))
    policy = dexplan.gym.Policy(env, {"cube_main": {"z": 0.9}}, {"position": 0.015})
    assert any(env.step(policy.act()) and env._check_success() for _ in range(200))


def test_two_arms_are_refused():
    env = make_robosuite("TwoArmLift", ["Panda", "Panda"])
    with pytest.raises(dexplan.InputError, match="more than one arm"):
        dexplan.gym.Policy(env, {"pot_root": {"z": 1.0}})
