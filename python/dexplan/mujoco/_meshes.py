"""A model's meshes, as binary .msh files."""

import struct

import mujoco
import numpy as np
from numpy.typing import NDArray


def _to_msh(vertices: NDArray[np.float32], faces: NDArray[np.int32]) -> bytes:
    counts = struct.pack("<4i", len(vertices), 0, 0, len(faces))  # No normals and no texture.
    return b"".join([counts, vertices.astype("<f4").tobytes(), faces.astype("<i4").tobytes()])


class Meshes:
    """Holds only those that were asked for, by name."""

    def __init__(self, model: mujoco.MjModel) -> None:
        self._model = model
        self.files: dict[str, bytes] = {}

    def whole(self, mesh: int) -> str:
        name = f"mesh{mesh}"
        if name not in self.files:
            first, count = self._model.mesh_faceadr[mesh], self._model.mesh_facenum[mesh]
            faces = self._model.mesh_face[first : first + count]
            self.files[name] = _to_msh(self._vertices(mesh), faces)
        return name

    def hull(self, mesh: int) -> str:
        """The hull that MuJoCo found. It has none for a mesh that was not compiled to collide."""
        if (address := self._model.mesh_graphadr[mesh]) < 0:
            return self.whole(mesh)
        name = f"hull{mesh}"
        if name not in self.files:
            # Two counts, then three numbers for each vertex and face, then the faces' corners.
            graph = self._model.mesh_graph[address:]
            vertices, faces = graph[:2].tolist()
            first = 2 + 3 * (vertices + faces)
            used, corners = np.unique(graph[first : first + 3 * faces], return_inverse=True)
            triangles = corners.reshape(-1, 3).astype(np.int32)
            self.files[name] = _to_msh(self._vertices(mesh)[used], triangles)
        return name

    def _vertices(self, mesh: int) -> NDArray[np.float32]:
        first = self._model.mesh_vertadr[mesh]
        return np.asarray(self._model.mesh_vert[first : first + self._model.mesh_vertnum[mesh]])
