// What the second-order twins need of the library. No part of the API.
#include <nanobind/stl/pair.h>

#include "arrays.h"
#include "base/files.h"
#include "base/spans.h"
#include "dexplan/export.h"
#include "geometry/polytope.h"
#include "gil.h"
#include "layout.h"
#include "model/joint_inertia.h"
#include "model/kinematics.h"
#include "model/placement.h"
#include "trajectory/align.h"
#include "trajectory/rules.h"
#include "trajectory/sample.h"

namespace dexplan::python {
namespace {

Eigen::Vector3d as_array(const Vec3& v) { return {v.x, v.y, v.z}; }

void describe_pose(const Pose& X, Fields& fields) {
  const Quaternion turn = to_quaternion(X.R);
  fields["position"] = as_array(X.p);
  fields["quaternion"] = Eigen::Vector4d(turn.w, turn.v.x, turn.v.y, turn.v.z);
  fields["rpy"] = as_array(to_rpy(X.R));
}

Fields describe_body(const Body& body) {
  constexpr std::array kJoints{"fixed", "hinge", "slider", "free"};
  Fields fields;
  describe_pose(body.X_PJ, fields);
  fields["parent"] = body.parent;
  fields["instance"] = body.instance;
  fields["joint"] = kJoints.at(static_cast<int>(body.joint));
  fields["axis"] = as_array(body.axis);
  fields["iq"] = body.iq;
  fields["iv"] = body.iv;
  fields["multiplier"] = body.coupling.multiplier;
  fields["offset"] = body.coupling.offset;
  fields["bend"] = body.coupling.bend;
  fields["bend_centre"] = body.coupling.centre;
  fields["spring"] = body.forces.stiffness;
  fields["rest"] = body.forces.rest;
  fields["dry_friction"] = body.forces.friction;
  fields["mass"] = body.inertia.mass;
  fields["compensated"] = body.inertia.mass > 0 ? body.compensated.mass / body.inertia.mass : 0;
  fields["centre"] = as_array(body.inertia.centre);
  fields["inertia"] = to_matrix3(body.inertia.tensor);
  return fields;
}

Fields describe_geom(const Model& model, const Geom& geom) {
  constexpr std::array kShapes{"sphere", "capsule", "cylinder", "box", "convex"};
  Fields fields;
  describe_pose(geom.X_BG, fields);
  fields["link"] = model.links[geom.link].name;
  fields["instance"] = model.links[geom.link].instance;
  fields["body"] = geom.body;
  fields["friction"] = geom.friction;
  fields["shape"] = kShapes.at(static_cast<int>(geom.shape.type));
  fields["radius"] = geom.shape.radius;
  fields["half_length"] = geom.shape.half_length;
  fields["half_size"] = as_array(geom.shape.half_size);
  nb::list vertices;
  nb::list faces;
  if (geom.shape.type == ShapeType::kConvex) {
    for (const Vec3& vertex : geom.shape.polytope->vertices) vertices.append(as_array(vertex));
    for (const Polytope::Face& face : geom.shape.polytope->faces) faces.append(face.corners);
  }
  fields["vertices"] = vertices;
  fields["faces"] = faces;
  return fields;
}

Fields describe_dof(const Model& model, int v, double inertia) {
  const Dof& dof = model.dofs[v];
  Fields fields;
  fields["name"] = model.displacements[v];
  fields["body"] = dof.body;
  fields["angular"] = dof.angular();
  fields["of_object"] = model.moves_object(v);
  fields["lower"] = dof.lower;
  fields["upper"] = dof.upper;
  const Actuator actuator = v < model.nv_objects() ? Actuator{} : model.actuator_of(v);
  fields["max_effort"] = actuator.max_effort();
  fields["efforts"] = nb::make_tuple(actuator.effort.lower, actuator.effort.upper);
  fields["stiffness"] = actuator.stiffness;
  fields["inertia"] = inertia;
  return fields;
}

/// A simulator's contacts and couplings are soft in proportion to what they move, so a link with no
/// mass could hold nothing. It gets the inertia of its shapes, but no weight, as the scene has
/// none.
Model with_solid_links(Model model) {
  constexpr double kDensity = 1000;  // [kg/m^3]
  for (int b = 1; b < std::ssize(model.bodies); ++b) {
    Body& body = model.bodies[b];
    if (model.role(b) != Role::kRobot || body.inertia.mass > 0) continue;
    for (const Geom& geom : model.geoms) {
      if (geom.body == b)
        body.inertia = body.inertia + geom.X_BG * solid_inertia(geom.shape, kDensity);
    }
    body.compensated = body.inertia;
  }
  return model;
}

Fields describe_scene(const Scene& scene) {
  const Model model = with_solid_links(*scene.data().model);
  const Task& task = scene.data().task;
  const std::vector<double> inertia = joint_inertia(model, task.start);
  nb::list bodies;
  nb::list geoms;
  nb::list dofs;
  nb::list pairs;
  for (const Body& body : model.bodies) bodies.append(describe_body(body));
  for (const Geom& geom : model.geoms) geoms.append(describe_geom(model, geom));
  for (int v = 0; v < model.nv(); ++v) dofs.append(describe_dof(model, v, inertia[v]));
  for (const GeomPair& pair : model.pairs) pairs.append(nb::make_tuple(pair.a, pair.b));
  Vector friction(model.pairs.size());
  for (int p = 0; p < friction.size(); ++p) friction[p] = pair_friction(model, p);
  Fields fields;
  fields["pair_friction"] = friction;
  fields["bodies"] = bodies;
  fields["geoms"] = geoms;
  fields["dofs"] = dofs;
  fields["pairs"] = pairs;
  fields["instances"] = model.instances.size();
  fields["gravity"] = as_array(model.dynamics.gravity);
  fields["drag_rate"] = model.dynamics.inertia_scale / model.dynamics.time_step;
  fields["tolerance"] = nb::make_tuple(task.goal.tolerance.position, task.goal.tolerance.angle);
  return fields;
}

std::pair<double, double> distance_to_goal(const Scene& scene, const Vector& q) {
  const SceneData& data = scene.data();
  std::vector<double> delta(data.model->nv_objects());
  const Separation error = data.task.goal.error(*data.model, as_span(q), delta);
  return {error.position, error.angle};
}

std::pair<double, double> distance_between(const Scene& scene, const Vector& a, const Vector& b) {
  const Model& model = *scene.data().model;
  std::vector<double> delta(model.nv_objects());
  difference(model, as_span(a), as_span(b), delta);
  const Separation apart = separation(model, delta);
  return {apart.position, apart.angle};
}

Vector displace(const Scene& scene, Vector q, const Values& values) {
  const std::vector<double> none(scene.displacements().size());
  const Vector delta = to_vector(values, "the displacement", scene.displacements(), none);
  integrate(*scene.data().model, as_span(q), as_span(delta), as_span(q));
  return q;
}

}  // namespace

void bind_twin(nb::module_& module) {
  struct Internals {};
  nb::class_<Internals> twin(module, "Internals", "For dexplan's own modules. No part of the API.");
  twin.def_static("describe", &describe_scene, "The scene's bodies, joints, shapes and pairs.");
  twin.def_static("layout", &describe_layout, "Where the scene keeps its files' joints and links.");
  twin.def_static("fingerprint", [](const Scene& scene) { return scene.data().fingerprint; });
  twin.def_static("goal_error", &distance_to_goal,
                  "The objects' distance and angle from the goal.");
  twin.def_static("separation", &distance_between, "Likewise between two configurations.");
  twin.def_static("displace", &displace, "A configuration, moved by a displacement.");
  twin.def_static(
      "has_changed",
      [](const Scene& scene, const PlanInScene& plan) {
        return !plan.fingerprint.empty() && plan.fingerprint != scene.data().fingerprint;
      },
      "Whether the scene's models or dynamics differ from those that the plan was made with.");
  twin.def_static(
      "scene_name", [](const PlanInScene& plan) { return plan.scene; },
      "As the plan's file gives it.");
  twin.def_static(
      "set_deadline", &set_deadline,
      "Cut short this thread's loading and its policies' searches, so many seconds on.");
  twin.def_static("check_writable", &check_writable, "Raise InputError if write() would.");
  twin.def_static(
      "write",
      [](const std::filesystem::path& path, const std::string& text) {
        write_file_whole(path, text);
      },
      "Write a file, whole or not at all.");
  twin.def_static(
      "overlay",
      [](const Scene& scene, const PlanInScene& plan, const PlanInScene& replay) {
        return to_html(scene, plan, replay);
      },
      "A page that plays a replay over its plan.");
  nb::class_<PlanSampler>(module, "PlanSampler", "A plan in time. No part of the API.")
      .def("__init__",
           [](PlanSampler* self, const Scene& scene, const PlanInScene& plan) {
             new (self) PlanSampler(scene, align(scene, plan));
           })
      .def(
          "at",
          [](const PlanSampler& self, double time) {
            const PlanSample sample = self.at(time);
            return std::pair(sample.q, sample.u);
          },
          "The configuration and the command at a time from its start.")
      .def_prop_ro("duration", &PlanSampler::duration);
}

}  // namespace dexplan::python
