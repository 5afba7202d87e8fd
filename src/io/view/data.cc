#include "io/view/data.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>
#include <set>

#include "base/spans.h"
#include "dexplan/simulator.h"
#include "io/export/drawing.h"
#include "io/scene/visuals.h"
#include "io/view/tree.h"
#include "model/kinematics.h"
#include "trajectory/align.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

using nlohmann::json;

/// To a micrometre or a microradian, which halves the size of the page. NaN becomes null.
json page_numbers(std::span<const double> values) {
  json numbers = json::array();
  for (const double value : values) numbers.push_back(std::round(value * 1e6) / 1e6);
  return numbers;
}

json page_rows(const Matrix& matrix) {
  json rows = json::array();
  for (int i = 0; i < matrix.rows(); ++i) rows.push_back(page_numbers(as_span(matrix.row(i))));
  return rows;
}

json page_vector(const Vec3& v) { return page_numbers(std::array{v.x, v.y, v.z}); }

json page_pose(const Pose& X) {
  const Quaternion r = to_quaternion(X.R);
  return page_numbers(std::array{X.p.x, X.p.y, X.p.z, r.w, r.v.x, r.v.y, r.v.z});
}

const char* page_unit(const Dof& dof) { return dof.angular() ? "rad" : "m"; }

/// Whether the goal names any of the displacements that pass a test.
template <class Test>
bool aims_at(const SceneData& scene, const Test& test) {
  for (int v = 0; v < std::ssize(scene.task.goal.aimed); ++v) {
    if (scene.task.goal.aimed[v] && test(scene.model->dofs[v])) return true;
  }
  return false;
}

void add_page_models(json& page, const SceneData& scene) {
  constexpr std::array kRoles = {"object", "robot", "obstacle"};
  constexpr std::array kJoints = {"fixed", "hinge", "slider", "free"};
  const Model& model = *scene.model;
  for (int i = 0; i < std::ssize(model.instances); ++i) {
    page["models"].push_back(
        {{"name", model.instances[i].name},
         {"role", kRoles[static_cast<int>(model.instances[i].role)]},
         {"aimed", aims_at(scene, [&](const Dof& dof) { return dof.instance == i; })}});
  }
  for (const Body& body : model.bodies) {
    page["bodies"].push_back({{"parent", body.parent},
                              {"model", body.instance},
                              {"joint", kJoints[static_cast<int>(body.joint)]},
                              {"pose", page_pose(body.X_PJ)},
                              {"axis", page_vector(body.axis)},
                              {"iq", body.iq},
                              {"multiplier", body.coupling.multiplier},
                              {"offset", body.coupling.offset},
                              {"centre", body.coupling.centre},
                              {"bend", body.coupling.bend}});
  }
}

/// The meshes and parts, and a frame on each moving body of an object.
void add_page_drawing(json& page, const Model& model, const Drawing& drawing) {
  for (const Surface& surface : drawing.surfaces) {
    page["meshes"].push_back({{"positions", to_base64(raw_bytes(surface.positions))},
                              {"normals", to_base64(raw_bytes(surface.normals))},
                              {"indices", to_base64(raw_bytes(surface.indices))}});
  }
  std::set<int> framed;
  for (const DrawnPart& part : drawing.parts) {
    const Link& link = model.links[part.link];
    page["parts"].push_back({{"body", link.body},
                             {"model", link.instance},
                             {"mesh", part.surface},
                             {"shape", part.shape},
                             {"pose", page_pose(link.X_BL * part.X_LP)},
                             {"rgba", page_numbers(part.rgba)},
                             {"collision", part.collision}});
    if (model.role(link.body) == Role::kObject && !part.collision &&
        framed.insert(link.body).second) {
      page["frames"].push_back(
          {{"body", link.body}, {"model", link.instance}, {"pose", page_pose(link.X_BL)}});
    }
  }
}

/// The goal takes whatever it leaves open from the configuration `end`.
void add_page_task(json& page, const SceneData& scene, Vector end) {
  const Model& model = *scene.model;
  const std::vector<double> goal = scene.task.goal.nearest(model, as_span(end));
  for (int i = 0; i < model.nq(); ++i) {
    const bool aimed = aims_at(scene, [&](const Dof& dof) {
      return i >= dof.iq && i < dof.iq + (dof.type == DofType::kFreeRotation ? 4 : 1);
    });
    if (aimed) end[i] = goal[i];
    page["coordinates"].push_back({{"name", model.coordinates[i]}, {"aimed", aimed}});
  }
  for (int i = 0; i < model.nu(); ++i) {
    const Dof& dof = model.dofs[model.nv_objects() + i];
    page["commands"].push_back({{"name", model.commands[i]}, {"unit", page_unit(dof)}});
  }
  page["start"] = page_numbers(scene.task.start);
  page["goal"] = page_numbers(as_span(end));
}

/// Solves steps again for their contact forces.
class ContactReader {
 public:
  explicit ContactReader(const Scene& scene)
      : model_(*scene.data().model), simulator_(scene), X_WB_(model_.bodies.size()) {
    for (const Link& link : model_.links) body_of_[link.name] = link.body;
  }

  /// The loaded contacts of a step. Each is a point fixed in one of its two bodies, an object if
  /// there is one, with the force on that body in world axes.
  json read(const Vector& q, const Vector& u) {
    json contacts = json::array();
    if (simulator_.step(q, u).status != StepStatus::kSolved) return contacts;
    forward_kinematics(model_, as_span(q), X_WB_);
    for (const ContactForce& contact : simulator_.contacts()) {
      if (contact.force.norm() <= rules::kLoaded) continue;
      const int a = body_of_.at(contact.link_a);
      const int b = body_of_.at(contact.link_b);
      const bool on_a = model_.role(a) <= model_.role(b);
      const double sign = on_a ? 1 : -1;
      const int body = on_a ? a : b;
      const Eigen::Vector3d p = contact.point + sign * contact.distance / 2 * contact.normal;
      const Eigen::Vector3d force = sign * contact.force;
      contacts.push_back({{"body", body},
                          {"point", page_vector(inverse_times(X_WB_[body], {p[0], p[1], p[2]}))},
                          {"force", page_numbers(as_span(force))}});
    }
    return contacts;
  }

 private:
  const Model& model_;
  Simulator simulator_;
  std::vector<Pose> X_WB_;
  std::map<std::string, int> body_of_;
};

/// Each knot, with the contacts of the step that led to it if they are wanted.
void add_page_knots(json& page, const Scene& scene, const Plan& plan, const PlanSampler& sampler,
                    bool with_contacts) {
  ContactReader reader(scene);
  const PlanSample* previous = nullptr;
  int steps = 0;
  page["spans"] = json::array();
  for (const PlanSample& knot : sampler.knots()) {
    const bool continues = previous != nullptr && previous->segment == knot.segment;
    const bool contact =
        knot.segment < 0 || plan.segments[knot.segment].kind == SegmentKind::kContact;
    const bool stepped = contact && continues;
    page["t"].push_back(knot.t);
    page["q"].push_back(page_numbers(as_span(knot.q)));
    page["u"].push_back(page_numbers(as_span(knot.u)));
    page["contacts"].push_back(stepped && with_contacts ? reader.read(previous->q, knot.u)
                                                        : json::array());
    if (!continues) {
      page["spans"].push_back({{"kind", contact ? "contact" : "transit"}, {"from", knot.t}});
    }
    page["spans"].back()["to"] = knot.t;
    steps += stepped ? 1 : 0;
    previous = &knot;
  }
  page["steps"] = steps;
}

void add_page_errors(json& page, const SceneData& scene, const PlanSampler& sampler) {
  std::vector<double> positions;
  std::vector<double> angles;
  std::vector<double> delta(scene.model->nv_objects());
  for (const PlanSample& knot : sampler.knots()) {
    const auto [position, angle] = scene.task.goal.error(*scene.model, as_span(knot.q), delta);
    positions.push_back(position);
    angles.push_back(angle);
  }
  if (aims_at(scene, [](const Dof& dof) { return !dof.angular(); })) {
    page["position"] = {{"errors", page_numbers(positions)},
                        {"tolerance", scene.task.goal.tolerance.position}};
  }
  if (aims_at(scene, [](const Dof& dof) { return dof.angular(); })) {
    page["angle"] = {{"errors", page_numbers(angles)},
                     {"tolerance", scene.task.goal.tolerance.angle}};
  }
}

json page_tree(const SceneData& scene, const SearchTree& tree, const PlanSampler& sampler) {
  const TreeChart chart = chart_tree(scene, tree, sampler);
  json page = {{"parent", tree.parent},
               {"regrasp", tree.regrasp},
               {"nodes", page_rows(chart.nodes)},
               {"trace", page_rows(chart.trace)},
               {"goal", page_numbers(as_span(chart.goal))},
               {"reach", json::array()}};
  for (int v = 0; v < std::ssize(chart.names); ++v) {
    page["axes"].push_back({{"name", chart.names[v]},
                            {"unit", page_unit(scene.model->dofs[v])},
                            {"lever", scene.model->levers[v]}});
  }
  for (int i = 0; i < chart.reach.rows(); ++i) {
    const std::vector<float> S(chart.reach.row(i).begin(), chart.reach.row(i).end());
    page["reach"].push_back({{"node", chart.sampled[i]}, {"S", to_base64(raw_bytes(S))}});
  }
  return page;
}

/// Leaves the last configuration in `end`.
json page_plan(const Scene& scene, const Plan& unaligned, bool with_contacts, Vector& end) {
  const Plan plan = align(scene, unaligned);
  const PlanSampler sampler(scene, plan);
  end = sampler.knots().back().q;
  json page = {{"status", to_string(plan.status)},
               {"seed", std::to_string(plan.seed)},  // JavaScript's numbers hold only 53 bits.
               {"diagnosis", plan.diagnosis}};
  add_page_knots(page, scene, plan, sampler, with_contacts);
  add_page_errors(page, scene.data(), sampler);
  if (!plan.tree.parent.empty() && scene.data().model->nv_objects() > 0) {
    page["tree"] = page_tree(scene.data(), plan.tree, sampler);
  }
  return page;
}

}  // namespace

std::string page_data(const Scene& scene, const Plan* plan, const Plan* replay) {
  const Scene dressed = with_visuals(scene);
  const Model& model = *dressed.data().model;
  const std::string stem = std::filesystem::path(scene.name()).stem().string();
  json page = {{"title", stem.empty() ? "scene" : stem},
               {"gravity", page_vector(model.dynamics.gravity)},
               {"notes", dressed.notes()}};
  for (const char* list : {"models", "meshes", "parts", "frames", "coordinates", "commands"}) {
    page[list] = json::array();
  }
  Vector end = scene.start();
  // A replay's forces were another simulator's, so our step cannot give them.
  if (replay != nullptr) page["replay"] = page_plan(scene, *replay, false, end);
  if (plan != nullptr) page["plan"] = page_plan(scene, *plan, replay == nullptr, end);
  add_page_models(page, scene.data());
  add_page_drawing(page, model, draw_scene(model, true));
  add_page_task(page, scene.data(), end);
  return page.dump(-1, ' ', false, json::error_handler_t::replace);
}

}  // namespace dexplan
