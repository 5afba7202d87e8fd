robots:
  tongs: {file: tongs.xml, lock: {swivel: 0.3}, stiffness: 500}
objects:
  block: {shape: {box: [0.1, 0.1, 0.05]}, mass: 0.25, base: [x, y]}
start:
  tongs: {x: -0.12, right: -0.02}
goal:
  block: {x: 0.08, y: 0.03}
dataset:
  goal:
    block: {x: [0.05, 0.1], y: [-0.03, 0.03]}
