#include "trajectory/align.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/spans.h"
#include "compile/compile.h"
#include "dynamics/arguments.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

/// Where a plan keeps one of the scene's coordinates or commands.
struct PlanColumn {
  int index = 0;
  const Body* follower = nullptr;  ///< If the column holds the position of this one's joint.
};

std::optional<PlanColumn> find_column(const Model& model, const std::string& name,
                                      const std::vector<std::string>& plan) {
  const auto index_of = [&](const std::string& joint) {
    return static_cast<int>(std::ranges::find(plan, joint) - plan.begin());
  };
  if (index_of(name) < std::ssize(plan)) return PlanColumn{index_of(name)};
  for (const FollowerJoint& follower : model.followers) {
    const Body& body = model.bodies[follower.body];
    const bool moves = body.coupling.multiplier != 0 || !body.coupling.is_linear();
    if (moves && model.coordinates[body.iq] == name && index_of(follower.name) < std::ssize(plan))
      return PlanColumn{index_of(follower.name), &body};
  }
  return std::nullopt;
}

/// One for each of the scene's names.
std::vector<PlanColumn> find_columns(const Model& model, const char* kind,
                                     const std::vector<std::string>& scene,
                                     const std::vector<std::string>& plan) {
  const char* fix = "use the scene that the plan was made for";
  std::vector<PlanColumn> columns;
  for (const std::string& name : scene) {
    const std::optional<PlanColumn> found = find_column(model, name, plan);
    if (!found) {
      throw InputError({}, fmt::format("the plan lacks the scene's {} '{}'", kind, name), fix);
    }
    columns.push_back(*found);
  }
  if (plan.size() != scene.size()) {
    throw InputError(
        {},
        fmt::format("the plan has {} {}s, but the scene has {}", plan.size(), kind, scene.size()),
        fix);
  }
  return columns;
}

Matrix take_columns(const Model& model, const Matrix& rows, std::span<const PlanColumn> columns) {
  Matrix taken(rows.rows(), rows.cols());
  for (int c = 0; c < std::ssize(columns); ++c) {
    taken.col(c) = rows.col(columns[c].index);
    const Body* follower = columns[c].follower;
    if (follower == nullptr) continue;
    const Dof& leader = model.dofs[follower->iv];
    for (double& value : taken.col(c))
      value = follower->coupling.inverse(value, {leader.lower, leader.upper});
  }
  return taken;
}

void check_segment(const Model& model, const Segment& segment, std::size_t index) {
  const auto require = [&](bool holds, const char* cause, const char* fix) {
    if (!holds) throw InputError({}, fmt::format("segment {} of the plan {}", index, cause), fix);
  };
  const Eigen::Index knots = segment.q.rows();
  const Eigen::Index steps = segment.kind == SegmentKind::kContact ? knots - 1 : 0;
  require(knots > 0, "has no knots", "remove it");
  require(segment.q.cols() == model.nq(), "has knots of the wrong width",
          "give each knot one value for each coordinate");
  require(segment.t.size() == knots, "has a different number of times and knots",
          "give each knot one time");
  require(segment.u.rows() == steps && (steps == 0 || segment.u.cols() == model.nu()),
          "has commands of the wrong shape",
          "give a contact segment one command for each step, and a transit none");
  require(segment.t.allFinite() && segment.q.allFinite() && segment.u.allFinite(),
          "holds a number that is not finite", "use finite numbers");
}

}  // namespace

Scene scene_for(const Scene& scene, const Plan& plan) {
  Scene known = plan.format > 0 ? in_format(scene, plan.format) : scene;
  if (!known.data().task.goal.is_empty() || (plan.goal.empty() && !plan.full_goal)) return known;
  const Plan aligned = align(known, plan);
  if (!aligned.segments.empty()) known = known.with_start(aligned.segments[0].q.row(0).transpose());
  SceneData data =
      (plan.full_goal ? with_goal(known, *plan.full_goal) : known.with_goal(plan.goal)).data();
  if (plan.position_tolerance > 0) data.task.goal.tolerance.position = plan.position_tolerance;
  if (plan.angle_tolerance > 0) data.task.goal.tolerance.angle = plan.angle_tolerance;
  data.task.set_tolerance(data.task.goal.tolerance);
  return Scene(std::make_shared<const SceneData>(std::move(data)));
}

Plan align(const Scene& scene, const Plan& plan) {
  const Model& model = *scene.data().model;
  const auto q_columns = find_columns(model, "coordinate", model.coordinates, plan.coordinates);
  const auto u_columns = find_columns(model, "command", model.commands, plan.commands);
  Plan aligned = plan;
  aligned.coordinates = model.coordinates;
  aligned.commands = model.commands;
  for (std::size_t i = 0; i < plan.segments.size(); ++i) {
    const Segment& segment = plan.segments[i];
    check_segment(model, segment, i);
    Segment& copy = aligned.segments[i];
    copy.q = take_columns(model, segment.q, q_columns);
    if (segment.u.rows() > 0) copy.u = take_columns(model, segment.u, u_columns);
    for (const auto& knot : copy.q.rowwise()) check_configuration(model, as_span(knot));
  }
  if (plan.tree.q.rows() > 0 && plan.tree.q.cols() == model.nq()) {
    aligned.tree.q = take_columns(model, plan.tree.q, q_columns);
  }
  return aligned;
}

}  // namespace dexplan
