# A Gen3 with a Robotiq 2F-85 hangs a mug on a peg, by its handle.
format: 2
robots:
  arm: {file: "${DEXPLAN_CORPUS}/menagerie/kinova_gen3/gen3.xml"}
  hand:
    file: "${DEXPLAN_CORPUS}/menagerie/robotiq_2f85/2f85.xml"
    attach: arm.pinch_site
objects:
  mug: {file: "${DEXPLAN_CORPUS}/mug/mug.urdf", mass: 0.15, base: free}
obstacles:
  table: {shape: {box: [1.5, 1.5, 0.1]}, pose: {position: [0.4, 0, -0.05]}}
  post: {shape: {cylinder: {radius: 0.012, length: 0.4}}, pose: {position: [0.62, 0.3, 0.2]}}
  peg:
    shape: {capsule: {radius: 0.005, length: 0.14}}
    pose: {position: [0.62, 0.23, 0.35], rpy_deg: [80, 0, 0]}
start:
  arm: {joint_2: 0.2, joint_3: 3.14, joint_4: -1.6, joint_6: -1.3, joint_7: 1.57}
  mug: {position: [0.5, -0.15, 0]}
goal:
  mug: {position: [0.625, 0.2, 0.27], quaternion_wxyz: [0.67, 0.3, -0.3, -0.6]}
tolerance: {position: 0.02, angle: 0.3}
