# The Panda takes a cube out of a closed drawer, and closes that again.
format: 2
robots:
  arm: {file: "${DEXPLAN_CORPUS}/panda_urdf/urdf/panda.urdf"}
objects:
  cube: {shape: {box: [0.04, 0.04, 0.04]}, mass: 0.1, base: free}
  chest: {file: chest.urdf, pose: {position: [0.48, 0.28, 0]}}
obstacles:
  table: {shape: {box: [1.5, 1.5, 0.1]}, pose: {position: [0.4, 0, -0.05]}}
start:
  arm: {panda_joint2: -0.3, panda_joint4: -2.3, panda_joint6: 2, panda_joint7: 0.785, panda_finger_joint1: 0.04}
  cube: {position: [0.5, 0.26, 0.03], rpy_deg: [0, 0, 10]}
goal:
  cube: {position: [0.5, -0.25, 0.02]}
  chest: {slide: 0}
