// The scene's bodies as a tree of nodes, and what is drawn on them.

/** One node for each body, posed by a configuration. */
class Rig {
  constructor(bodies) {
    this.bodies = bodies;
    this.nodes = bodies.map(() => new THREE.Group());
    this.root = this.nodes[0];
    bodies.forEach((body, b) => b > 0 && this.nodes[body.parent].add(this.nodes[b]));
  }

  set(q) {
    this.bodies.forEach((body, b) => {
      const node = this.nodes[b];
      if (body.joint === "free") place(node, q, body.iq);
      else place(node, body.pose);
      const s = q[body.iq] - body.centre;
      const bent = body.bend.reduceRight((sum, coefficient) => sum * s + coefficient, 0) * s * s;
      const position = body.multiplier * q[body.iq] + body.offset + bent;
      if (body.joint === "hinge") node.rotateOnAxis(vector(body.axis), position);
      if (body.joint === "slider") node.translateOnAxis(vector(body.axis), position);
    });
    this.root.updateMatrixWorld(true);
  }

  /** Draws a part on its body. */
  attach(part, material) {
    const mesh = place(new THREE.Mesh(part.geometry, material), part.pose);
    this.nodes[part.body].add(mesh);
    return mesh;
  }
}

function makeGeometry(packed) {
  const geometry = new THREE.BufferGeometry();
  const triples = (text) => new THREE.BufferAttribute(unpack(text, Float32Array), 3);
  geometry.setAttribute("position", triples(packed.positions));
  geometry.setAttribute("normal", triples(packed.normals));
  geometry.setIndex(new THREE.BufferAttribute(unpack(packed.indices, Uint32Array), 1));
  geometry.computeBoundingBox();
  return geometry;
}

/** The data's parts, each with its geometry, its bounding box and its model's role. */
function readParts(data) {
  const geometries = data.meshes.map(makeGeometry);
  return data.parts.map((part) => ({
    ...part,
    geometry: geometries[part.mesh],
    box: geometries[part.mesh].boundingBox,
    role: data.models[part.model].role,
  }));
}

const hasEdges = (part) => part.shape === "box" || part.shape === "cylinder";

/** Draws the parts, and gives each its `node`. */
function addSolids(rig, parts) {
  for (const part of parts) {
    const material = solidMaterial(part);
    const round = ["sphere", "cylinder", "capsule"].includes(part.shape);
    if (part.role === "object" && round && !parts.some((p) => p !== part && p.body === part.body)) {
      paintWedge(material);
    }
    part.node = rig.attach(part, material);
    part.node.receiveShadow = true;
    part.node.castShadow = part.role !== "obstacle";  // A wall would put the action in the dark.
    if (hasEdges(part)) part.node.add(outline(part.geometry, "#1b2433", 0.25));
  }
}

function makeGhost(bodies, parts, colour) {
  const rig = new Rig(bodies);
  for (const part of parts) {
    const mesh = rig.attach(part, ghostMaterial(part, colour));
    if (hasEdges(part)) mesh.add(outline(part.geometry, linearColour(colour), 0.9));
  }
  return rig;
}

/** Collision shapes, each in a colour of its own, seen through the meshes that they stand for. */
function addCollisionShapes(rig, parts) {
  return parts.map((part, index) => {
    const color = distinctColour(index).convertSRGBToLinear();
    const mesh = rig.attach(part, new THREE.MeshLambertMaterial(
      { color, opacity: 0.3, transparent: true, depthTest: false }));
    return mesh.add(outline(part.geometry, color, 0.9, hasEdges(part) ? 30 : 5));
  });
}

/** Joins the hinges of a robot that is drawn as loose spheres with thin rods. */
function addBones(rig, parts) {
  const material = new THREE.MeshStandardMaterial(
    { color: linearColour("#46546b"), roughness: 0.6, metalness: 0 });
  const add = (b, geometry) => {
    const mesh = Object.assign(new THREE.Mesh(geometry, material), { castShadow: true });
    rig.nodes[b].add(mesh);
    return mesh;
  };
  rig.bodies.forEach((body, b) => {
    const moving = parts.filter((part) => part.model === body.model && part.body > 0);
    const spheres = moving.filter((part) => part.role === "robot" && part.shape === "sphere");
    const own = moving.filter((part) => part.body === b);
    const beaded = 2 * spheres.length > moving.length && own.every((p) => spheres.includes(p));
    if (body.joint !== "hinge" || !beaded) return;
    const radius = 0.5 * extent(spheres.map((part) => part.box.max.z))[0];
    const children = rig.bodies.filter((child) => child.parent === b);
    add(b, new THREE.SphereBufferGeometry(1.25 * radius, 16, 12));
    for (const end of (children.length ? children : own).map(({ pose }) => vector(pose))) {
      if (end.length() < radius) continue;
      const rod = add(b, new THREE.CylinderBufferGeometry(radius, radius, end.length(), 16));
      rod.position.copy(end).multiplyScalar(0.5);
      rod.quaternion.setFromUnitVectors(new THREE.Vector3(0, 1, 0), end.normalize());
    }
  });
}
