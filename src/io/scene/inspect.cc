#include "io/scene/inspect.h"

#include <fmt/core.h>

#include <algorithm>

#include "compile/task.h"
#include "io/json.h"
#include "io/scene/goal_keys.h"
#include "model/kinematics.h"

namespace dexplan {
namespace {

const char* role_name(Role role) {
  return role == Role::kRobot ? "robot" : (role == Role::kObject ? "object" : "obstacle");
}

struct InstanceSummary {
  int links = 0;
  int shapes = 0;
  double mass = 0;
  Range friction{kInfinity, 0};
};

std::vector<InstanceSummary> summarise(const Model& model) {
  std::vector<InstanceSummary> summaries(model.instances.size());
  for (const Link& link : model.links) {
    summaries[link.instance].links += link.made_up ? 0 : 1;
    summaries[link.instance].mass += link.inertia.mass;
  }
  for (const Geom& geom : model.geoms) {
    InstanceSummary& summary = summaries[model.links[geom.link].instance];
    ++summary.shapes;
    summary.friction = {std::min(summary.friction.lower, geom.friction),
                        std::max(summary.friction.upper, geom.friction)};
  }
  return summaries;
}

std::string shown(double value) {
  return std::isfinite(value) ? fmt::format("{:.4g}", value) : "-";
}

std::string shown(const Range& range) {
  if (!std::isfinite(range.lower) && !std::isfinite(range.upper)) return "-";
  if (range.lower == range.upper) return shown(range.lower);
  return fmt::format("{:.4g} to {:.4g}", range.lower, range.upper);
}

/// Aligns the columns under the first row, after an empty line. Nothing if that row is alone.
std::string table(const std::vector<Names>& rows) {
  if (rows.size() < 2) return "";
  std::vector<std::size_t> widths(rows[0].size());
  for (const Names& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], row[c].size());
  }
  std::string text = "\n";
  for (const Names& row : rows) {
    std::string line;
    for (std::size_t c = 0; c < row.size(); ++c)
      line += fmt::format("{:<{}}", row[c], widths[c] + 2);
    text.append(trim(line)) += '\n';
  }
  return text;
}

std::string models_table(const Model& model) {
  std::vector<Names> rows{{"model", "role", "links", "shapes", "mass (kg)", "friction"}};
  for (std::size_t i = 0; const InstanceSummary& summary : summarise(model)) {
    const Instance& instance = model.instances[i++];
    rows.push_back({instance.name, role_name(instance.role), std::to_string(summary.links),
                    std::to_string(summary.shapes), shown(summary.mass),
                    summary.shapes > 0 ? shown(summary.friction) : "-"});
  }
  return table(rows);
}

/// A displacement's position in q; for a free rotation, its roll, pitch or yaw.
double position_in(const Model& model, std::span<const double> q, int v) {
  const Dof& dof = model.dofs[v];
  if (dof.type != DofType::kFreeRotation) return q[dof.iq];
  const double angle =
      to_rpy(to_matrix(quaternion_at(q, dof.iq)))[v - model.bodies[dof.body].iv - 3];
  return std::abs(angle) < 1e-12 ? 0 : angle;
}

std::string full_key(const Model& model, int v) {
  return model.instances[model.dofs[v].instance].name + "." + workspace_key(model, v);
}

std::string shown_goal(const Model& model, const Goal& goal, int v) {
  if (!goal.aimed[v]) return "any";
  const double value = position_in(model, goal.q, v);
  if (!goal.slack.contains(v)) return shown(value);
  const double slack = goal.slack.at(v);
  return std::isinf(slack) ? "near " + shown(value) : shown(Range{value - slack, value + slack});
}

std::string joint_tables(const Model& model, const Task& task) {
  std::vector<Names> objects{{"passive joint", "unit", "start", "goal", "limits", "workspace"}};
  std::vector<Names> robots{{"robot joint", "unit", "start", "limits", "commands", "speed",
                             "acceleration", "effort", "stiffness"}};
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    const std::string unit = dof.angular() ? "rad" : "m";
    const std::string start = shown(position_in(model, task.start, v));
    const std::string limits = shown(Range{dof.lower, dof.upper});
    if (v < model.nv_objects()) {
      objects.push_back({full_key(model, v), unit, start, shown_goal(model, task.goal, v), limits,
                         shown(task.workspace[v])});
    } else {
      const Actuator& actuator = model.actuator_of(v);
      robots.push_back({full_key(model, v), unit, start, limits, shown(actuator.commands),
                        shown(dof.max_speed), shown(dof.max_acceleration),
                        shown(actuator.max_effort()), shown(actuator.stiffness)});
    }
  }
  return table(objects) + table(robots);
}

std::string meshes_table(const Model& model) {
  std::vector<Names> rows{{"collision mesh", "link", "triangles", "pieces", "error (mm)"}};
  for (const Link& link : model.links) {
    for (const CollisionMesh& mesh : link.collision_meshes) {
      const std::string file = std::filesystem::path(mesh.file).filename().string();
      rows.push_back({file.empty() ? "(no file)" : file + (mesh.convex ? " (its hull)" : ""),
                      link.name, std::to_string(mesh.visual.mesh->triangles.size()),
                      std::to_string(mesh.pieces),
                      fmt::format("+{:.2f} -{:.2f}", 1e3 * mesh.excess, 1e3 * mesh.shortfall)});
    }
  }
  return table(rows);
}

// JSON values, as text. A number that is not finite is null.

std::string json_of(double value) {
  return std::isfinite(value) ? fmt::format("{}", value) : "null";
}

std::string json_list(const Names& items) { return "[" + join(items, items.size()) + "]"; }

std::string json_of(const Vec3& v) { return json_list({json_of(v.x), json_of(v.y), json_of(v.z)}); }

std::string json_of(const Mat3& m) {
  const Mat3 rows = transpose(m);
  return json_list({json_of(rows.x), json_of(rows.y), json_of(rows.z)});
}

std::string json_of(Names texts) {
  for (std::string& text : texts) text = quote_json(text);
  return json_list(texts);
}

using JsonMembers = std::vector<std::pair<std::string, std::string>>;

std::string json_object(const JsonMembers& members) {
  Names items;
  for (const auto& [key, value] : members) items.push_back(quote_json(key) + ": " + value);
  return "{" + join(items, items.size()) + "}";
}

std::string models_json(const Model& model) {
  JsonMembers members;
  for (const InstanceSummary& summary : summarise(model)) {
    const Instance& instance = model.instances[members.size()];
    members.emplace_back(instance.name, json_object({{"role", quote_json(role_name(instance.role))},
                                                     {"links", json_of(summary.links)},
                                                     {"shapes", json_of(summary.shapes)},
                                                     {"mass", json_of(summary.mass)}}));
  }
  return json_object(members);
}

std::string joints_json(const Model& model) {
  JsonMembers members;
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    if (model.bodies[dof.body].joint == JointType::kFree) continue;
    const Actuator actuator = v < model.nv_objects() ? Actuator{} : model.actuator_of(v);
    const PassiveForces& forces = model.bodies[dof.body].forces;
    members.emplace_back(model.displacements[v],
                         json_object({{"type", quote_json(dof.angular() ? "hinge" : "slider")},
                                      {"lower", json_of(dof.lower)},
                                      {"upper", json_of(dof.upper)},
                                      {"max_speed", json_of(dof.max_speed)},
                                      {"max_acceleration", json_of(dof.max_acceleration)},
                                      {"max_effort", json_of(actuator.max_effort())},
                                      {"stiffness", json_of(actuator.stiffness)},
                                      {"command_lower", json_of(actuator.commands.lower)},
                                      {"command_upper", json_of(actuator.commands.upper)},
                                      {"spring", json_of(forces.stiffness)},
                                      {"friction", json_of(forces.friction)}}));
  }
  return json_object(members);
}

std::string links_json(const Model& model, const Task& task) {
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, task.start, X_WB);
  JsonMembers members;
  for (const Link& link : model.links) {
    if (link.made_up) continue;
    Names meshes;
    for (const CollisionMesh& mesh : link.collision_meshes) {
      meshes.push_back(json_object({{"file", quote_json(mesh.file)},
                                    {"pieces", json_of(mesh.pieces)},
                                    {"excess", json_of(mesh.excess)},
                                    {"shortfall", json_of(mesh.shortfall)}}));
    }
    const Pose X_WL = X_WB[link.body] * link.X_BL;
    members.emplace_back(link.name, json_object({{"position", json_of(X_WL.p)},
                                                 {"rotation", json_of(X_WL.R)},
                                                 {"mass", json_of(link.inertia.mass)},
                                                 {"centre_of_mass", json_of(link.inertia.centre)},
                                                 {"inertia", json_of(link.inertia.tensor)},
                                                 {"meshes", json_list(meshes)}}));
  }
  return json_object(members);
}

}  // namespace

std::string inspect_text(const Scene& scene) {
  const SceneData& data = scene.data();
  const Model& model = *data.model;
  const Dynamics& dynamics = model.dynamics;
  const Vec3& g = dynamics.gravity;
  std::string text =
      fmt::format("{}: {} coordinates, {} commands, {} shapes, {} pairs of shapes\n", data.name,
                  model.nq(), model.nu(), model.geoms.size(), model.pairs.size());
  text += models_table(model) + joint_tables(model, data.task) + meshes_table(model);
  text += table({{"setting", "value"},
                 {"dynamics.gravity", fmt::format("[{:g}, {:g}, {:g}] m/s^2", g.x, g.y, g.z)},
                 {"dynamics.time_step", shown(dynamics.time_step) + " s"},
                 {"dynamics.inertia_scale", shown(dynamics.inertia_scale)},
                 {"dynamics.contact_margin", shown(dynamics.contact_margin) + " m"},
                 {"tolerance.position", shown(data.task.goal.tolerance.position) + " m"},
                 {"tolerance.angle", shown(data.task.goal.tolerance.angle) + " rad"}});
  if (data.full_goal) text += "\nThe goal in full: " + goal_text(*data.full_goal) + "\n";
  text += data.notes.empty() ? "\nNothing was assumed, changed or ignored.\n"
                             : "\nAssumed, changed or ignored:\n";
  for (const std::string& note : data.notes) text += "- " + note + "\n";
  // Names come from files, and must not be able to command a terminal.
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' && c != '\n'; }, ' ');
  return text;
}

std::string inspect_json(const Scene& scene) {
  const SceneData& data = scene.data();
  const Model& model = *data.model;
  const Task& task = data.task;
  JsonMembers start;
  JsonMembers goal;
  JsonMembers workspace;
  for (int i = 0; i < model.nq(); ++i)
    start.emplace_back(model.coordinates[i], json_of(task.start[i]));
  for (const auto& [name, value] : scene.goal()) goal.emplace_back(name, json_of(value));
  for (int v = 0; v < model.nv_objects(); ++v) {
    const auto [lower, upper] = task.workspace[v];
    workspace.emplace_back(full_key(model, v), json_list({json_of(lower), json_of(upper)}));
  }
  return json_object(
      {{"scene", quote_json(data.name)},
       {"format", json_of(data.format)},
       {"coordinates", json_of(model.coordinates)},
       {"commands", json_of(model.commands)},
       {"models", models_json(model)},
       {"joints", joints_json(model)},
       {"links", links_json(model, task)},
       {"pairs", json_of(static_cast<double>(model.pairs.size()))},
       {"dynamics", json_object({{"gravity", json_of(model.dynamics.gravity)},
                                 {"time_step", json_of(model.dynamics.time_step)},
                                 {"inertia_scale", json_of(model.dynamics.inertia_scale)},
                                 {"contact_margin", json_of(model.dynamics.contact_margin)}})},
       {"start", json_object(start)},
       {"goal", json_object(goal)},
       {"full_goal", data.full_goal ? quote_json(goal_text(*data.full_goal)) : "null"},
       {"tolerance", json_object({{"position", json_of(task.goal.tolerance.position)},
                                  {"angle", json_of(task.goal.tolerance.angle)}})},
       {"workspace", json_object(workspace)},
       {"fingerprint", quote_json(data.fingerprint)},
       {"notes", json_of(data.notes)},
       {"warnings", json_of(data.warnings)}});
}

}  // namespace dexplan
