robots:
  finger: {shape: {sphere: 0.02}, base: [x, y], pose: {position: [0, 0, 0.025]}}
objects:
  block: {shape: {box: [0.1, 0.1, 0.05]}, mass: 0.2, base: free}
obstacles:
  table: {shape: {box: [1, 1, 0.1]}, pose: {position: [0, 0, -0.05]}, friction: 0.5}
start:
  finger: {x: -0.15}
  block: {position: [0, 0, 0.025]}
goal:
  block: {x: 0.05, y: 0}
