#include "planning/ending.h"

#include <algorithm>

#include "base/budget.h"
#include "planning/regrasp.h"

namespace dexplan {
namespace {

/// The joints that the goal leaves open stay as they are or, on later tries, go back to the start.
bool reach_own_goal(const Model& model, const Task& task, Regrasper& regrasper, Random& random,
                    Path& path) {
  constexpr int kTries = 40;
  constexpr int kShortcutPasses = 3;
  const Goal& goal = task.goal;
  if (goal.joint_error(model, path.q(path.last())).share_of(goal.tolerance) <= allowed::kGoalShare)
    return true;
  Path route(model);
  route.push_transit(path.q(path.last()));
  std::vector<double> end(route.q(0).begin(), route.q(0).end());
  for (int tries = 0; tries < kTries && !out_of_time(); ++tries) {
    for (int j = 0; j < model.nu(); ++j) {
      const int iq = model.driven(j).iq;
      const bool named = std::ranges::count(goal.joints, j) > 0;
      end[iq] = model.reach(j).clamp(named || tries % 2 == 1 ? goal.q[iq] : route.q(0)[iq]);
    }
    if (!regrasper.transit(route, end, {}, random)) continue;
    regrasper.shorten(route, kShortcutPasses);
    path.append(route, 1, route.size());
    return true;
  }
  return false;
}

}  // namespace

bool add_ending(const Model& model, const Task& task, std::uint64_t seed, Path& path) {
  constexpr Range kRetreat{0.005, 0.03};  // [m]
  if (!task.lets_go && task.goal.joints.empty()) return true;
  const Scales scales(model);
  cone::Solver solver;
  Step step(model);
  if (!could_rest_at(task.goal, path.q(path.last()), step, solver)) {
    return task.goal.joint_error(model, path.q(path.last())).share_of(task.goal.tolerance) <= 1;
  }
  Regrasper regrasper(model, scales, solver);
  const int arrival = path.size();
  for (const bool stable : {GraspStability(model, scales).is_possible(), false}) {
    if (regrasper.release(path, {.stable = stable})) break;
    path.truncate(arrival);
    if (!stable) return false;
  }
  const double distance = kRetreat.clamp(scales.size / 4);
  step.find_contacts(path.q(path.last()));
  if (robot_clearance(step.placement(), distance) < distance) regrasper.retreat(path, distance);
  Random random(seed);
  return reach_own_goal(model, task, regrasper, random, path);
}

}  // namespace dexplan
