# The Panda takes a can from behind two boxes on a shelf, and puts it on the table.
format: 2
robots:
  arm: {file: "${DEXPLAN_CORPUS}/panda_urdf/urdf/panda.urdf"}
objects:
  can: {shape: {cylinder: {radius: 0.03, length: 0.11}}, mass: 0.3, base: free}
  left: &box {shape: {box: [0.07, 0.05, 0.14]}, mass: 0.2, base: free}
  right: *box
obstacles:
  table: {shape: {box: [1.5, 1.5, 0.1]}, pose: {position: [0.4, 0, -0.05]}}
  board: {shape: &board {box: [0.28, 0.5, 0.02]}, pose: {position: [0.72, 0, 0.24]}}
  roof: {shape: *board, pose: {position: [0.72, 0, 0.52]}}
  back: {shape: {box: [0.02, 0.54, 0.53]}, pose: {position: [0.87, 0, 0.265]}}
  left_side: {shape: &side {box: [0.28, 0.02, 0.53]}, pose: {position: [0.72, 0.26, 0.265]}}
  right_side: {shape: *side, pose: {position: [0.72, -0.26, 0.265]}}
start:
  arm: {panda_joint2: -0.3, panda_joint4: -2.3, panda_joint6: 2, panda_joint7: 0.785, panda_finger_joint1: 0.04}
  can: {position: [0.76, 0, 0.305]}
  left: {position: [0.64, 0.05, 0.32]}
  right: {position: [0.64, -0.05, 0.32]}
goal:
  can: {position: [0.4, -0.35, 0.055]}
