# The Panda sets ten cubes, strewn at random, out in two rows. One lies on the place of another.
format: 2
robots:
  arm: {file: "${DEXPLAN_CORPUS}/panda_urdf/urdf/panda.urdf"}
objects:
  c0: &cube {shape: {box: [0.04, 0.04, 0.04]}, mass: 0.1, base: free}
  c1: *cube
  c2: *cube
  c3: *cube
  c4: *cube
  c5: *cube
  c6: *cube
  c7: *cube
  c8: *cube
  c9: *cube
obstacles:
  table: {shape: {box: [1.5, 1.5, 0.1]}, pose: {position: [0.4, 0, -0.05]}}
start:
  arm: {panda_joint2: -0.3, panda_joint4: -2.3, panda_joint6: 2, panda_joint7: 0.785, panda_finger_joint1: 0.04}
  c0: {position: [0.351, 0.264, 0.02], rpy_deg: [0, 0, 3]}
  c1: {position: [0.59, -0.186, 0.02], rpy_deg: [0, 0, 42]}
  c2: {position: [0.488, -0.038, 0.02], rpy_deg: [0, 0, -18]}
  c3: {position: [0.548, 0.219, 0.02], rpy_deg: [0, 0, 9]}
  c4: {position: [0.336, -0.358, 0.02], rpy_deg: [0, 0, -42]}
  c5: {position: [0.618, -0.051, 0.02], rpy_deg: [0, 0, 22]}
  c6: {position: [0.59, -0.378, 0.02], rpy_deg: [0, 0, -17]}
  c7: {position: [0.469, 0.168, 0.02], rpy_deg: [0, 0, 11]}
  c8: {position: [0.387, 0.338, 0.02], rpy_deg: [0, 0, 18]}
  c9: {position: [0.31, 0.031, 0.02], rpy_deg: [0, 0, 25]}
goal:
  c0: {position: [0.42, -0.2, 0.02]}
  c1: {position: [0.54, -0.2, 0.02]}
  c2: {position: [0.42, -0.1, 0.02]}
  c3: {position: [0.54, -0.1, 0.02]}
  c4: {position: [0.42, 0, 0.02]}
  c5: {position: [0.54, 0, 0.02]}
  c6: {position: [0.42, 0.1, 0.02]}
  c7: {position: [0.54, 0.1, 0.02]}
  c8: {position: [0.42, 0.2, 0.02]}
  c9: {position: [0.54, 0.2, 0.02]}
