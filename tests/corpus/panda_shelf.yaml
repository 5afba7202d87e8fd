# The Panda picks up a 4 cm cube, and puts it on a shelf.
format: 1
robots:
  arm: {file: "${DEXPLAN_CORPUS}/panda_urdf/urdf/panda.urdf"}
objects: {cube: {shape: {box: [0.04, 0.04, 0.04]}, mass: 0.1, base: free}}
obstacles:
  table: {shape: {box: [1.5, 1.5, 0.1]}, pose: {position: [0.4, 0, -0.05]}}
  shelf: {shape: {box: [0.2, 0.2, 0.15]}, pose: {position: [0.5, 0.3, 0.075]}}
start:
  arm: {panda_joint2: -0.3, panda_joint4: -2.3, panda_joint6: 2, panda_joint7: 0.785, panda_finger_joint1: 0.04}
  cube: {position: [0.5, -0.1, 0.02]}
goal: {cube: {position: [0.5, 0.3, 0.17]}}
