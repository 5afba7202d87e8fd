#include "trajectory/align.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/spans.h"
#include "dynamics/arguments.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

/// For each of the scene's names, the plan's column.
std::vector<int> find_columns(const char* kind, const std::vector<std::string>& scene,
                              const std::vector<std::string>& plan) {
  const char* fix = "use the scene that the plan was made for";
  std::vector<int> columns;
  for (const std::string& name : scene) {
    const auto found = std::ranges::find(plan, name);
    if (found == plan.end()) {
      throw InputError({}, fmt::format("the plan lacks the scene's {} '{}'", kind, name), fix);
    }
    columns.push_back(static_cast<int>(found - plan.begin()));
  }
  if (plan.size() != scene.size()) {
    throw InputError(
        {},
        fmt::format("the plan has {} {}s, but the scene has {}", plan.size(), kind, scene.size()),
        fix);
  }
  return columns;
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

Plan align(const Scene& scene, const Plan& plan) {
  const Model& model = *scene.data().model;
  const std::vector<int> q_columns =
      find_columns("coordinate", model.coordinates, plan.coordinates);
  const std::vector<int> u_columns = find_columns("command", model.commands, plan.commands);
  Plan aligned = plan;
  aligned.coordinates = model.coordinates;
  aligned.commands = model.commands;
  for (std::size_t i = 0; i < plan.segments.size(); ++i) {
    const Segment& segment = plan.segments[i];
    check_segment(model, segment, i);
    Segment& copy = aligned.segments[i];
    copy.q = segment.q(Eigen::all, q_columns);
    if (segment.u.rows() > 0) copy.u = segment.u(Eigen::all, u_columns);
    for (const auto& knot : copy.q.rowwise()) check_configuration(model, as_span(knot));
  }
  if (plan.tree.q.rows() > 0 && plan.tree.q.cols() == model.nq()) {
    aligned.tree.q = plan.tree.q(Eigen::all, q_columns);
  }
  return aligned;
}

}  // namespace dexplan
