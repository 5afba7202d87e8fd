"""The least that demonstrations can be recorded from: a point that steers toward the origin."""

import time

import numpy as np

import dexplan


def picture(position, width, height):
    """A red square on blue, whose place shows the position."""
    frame = np.full((height, width, 3), [0, 0, 200], np.uint8)
    column, row = ((np.clip(position, -1, 1) + 1) / 2 * [width - 8, height - 8]).astype(int)
    frame[row : row + 8, column : column + 8] = [255, 0, 0]
    return frame


class Point:
    rate, max_steps = 20, 12  # Too few for the farthest starts.
    action_bounds = ([-1, -1], [1, 1])

    def __init__(self, fault=None, pause=0):
        self.fault, self.pause = fault, pause

    def reset(self, seed):
        time.sleep(self.pause)
        self.position = np.random.default_rng(seed).uniform(-1, 1, 2)
        if self.fault == "refuses" and self.position[0] > 0.5:
            raise dexplan.InputError("too far east", "go west")

    def observe(self):
        return {"state": self.position, "distance": np.linalg.norm(self.position)}

    def act(self):
        faults = {"gives_up": None, "nan": [np.nan, 0], "size": [0, 0, 0]}
        if self.fault == "raises":
            raise KeyError("gripper")
        return faults.get(self.fault, np.float32(-10 * self.position))

    def step(self, action):
        self.position += 0.08 * np.float64(action)
        return np.linalg.norm(self.position) < 0.03

    def render(self, camera, width, height):
        return picture(self.position, width, height)


class Endless(Point):
    max_steps = 20_000
    action_bounds = ([-np.inf] * 2, [np.inf] * 2)

    def step(self, action):
        return False


def slow():
    """Leaves time for a test to kill it."""
    return Point(pause=0.01)
