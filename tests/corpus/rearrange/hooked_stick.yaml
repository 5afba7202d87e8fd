# The Panda fetches a cube that is beyond its reach, with a hooked stick.
format: 2
robots:
  arm: {file: "${DEXPLAN_CORPUS}/panda_urdf/urdf/panda.urdf"}
objects:
  cube: {shape: {box: [0.04, 0.04, 0.04]}, mass: 0.05, base: free}
  stick: {file: hook.urdf, mass: 0.08, base: free}
obstacles:
  table: {shape: {box: [2, 1.5, 0.1]}, pose: {position: [0.5, 0, -0.05]}, friction: 0.4}
start:
  arm: {panda_joint2: -0.3, panda_joint4: -2.3, panda_joint6: 2, panda_joint7: 0.785, panda_finger_joint1: 0.04}
  cube: {position: [0.98, 0.1, 0.02], rpy: [0, 0, 0.3]}
  stick: {position: [0.5, -0.3, 0.0125], rpy: [0, 0, -0.2]}
goal:
  cube: {position: [0.45, 0.15, 0.02]}
