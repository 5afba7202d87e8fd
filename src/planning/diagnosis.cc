#include "planning/diagnosis.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/kinematics.h"
#include "planning/rearrange/placements.h"
#include "trajectory/posture.h"

namespace dexplan {
namespace {

std::string effort_limit(const Model& model, int command) {
  return fmt::format("{:g} {}", model.actuation[command].max_effort(),
                     model.driven(command).angular() ? "N m" : "N");
}

/// [m] The least by which every robot falls short of an object at q, however its joints are set.
double shortfall_of_reach(const Model& model, int object, std::span<const double> q) {
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, q, X_WB);
  double least = kInfinity;
  for (const Cluster& link : model.clusters) {
    if (model.role(link.body) != Role::kRobot) continue;
    // A ball that holds the link wherever it can be, in the frame of each body above it in turn.
    Vec3 centre = link.centre;
    double radius = link.radius;
    for (int b = link.body; b > 0; b = model.bodies[b].parent) {
      const Body& body = model.bodies[b];
      const Dof& dof = model.dofs[body.iv];
      const Vec3 on_axis = dot(centre, body.axis) * body.axis;
      if (body.joint == JointType::kHinge) {
        radius += norm(centre - on_axis);
        centre = on_axis;
      } else {
        radius += std::max(std::abs(body.coupling.position(dof.lower)),
                           std::abs(body.coupling.position(dof.upper)));
      }
      centre = body.X_PJ * centre;
    }
    for (const Cluster& part : model.clusters) {
      if (model.bodies[part.body].instance != object) continue;
      least = std::min(least, std::isfinite(radius) ? norm(X_WB[part.body] * part.centre - centre) -
                                                          part.radius - radius
                                                    : 0);
    }
  }
  return least;
}

}  // namespace

std::string diagnose_goal(const Model& model, const Task& task) {
  std::vector<double> delta(model.nv_objects());
  for (int i = 0; i < std::ssize(model.instances); ++i) {
    if (task.goal.only(model, i).error(model, task.start, delta).share_of(task.goal.tolerance) <= 1)
      continue;
    for (const auto& [q, what] :
         {std::pair{&task.start, "is"}, {&task.goal.q, "has a goal that is"}}) {
      const double shortfall =
          shortfall_of_reach(model, i, *q) - (q == &task.start ? 0 : task.goal.tolerance.position);
      if (shortfall <= 0 || !std::isfinite(shortfall)) continue;
      return fmt::format("{} {} out of the robots' reach, by at least {:.2g} m",
                         model.instances[i].name, what, shortfall);
    }
  }
  return "";
}

std::string diagnose_transfers(const Model& model, const std::vector<Gripper>& grippers, int object,
                               const Hindrances& seen) {
  if (grippers.empty()) return "";
  const std::string& name = model.instances[object].name;
  const Gripper& widest = *std::ranges::max_element(grippers, {}, &Gripper::widest);
  const std::string rest = ", and no way to push it there was found";
  if (seen.pinches.found == 0 && seen.pinches.too_weak > 0) {
    return fmt::format("joint {} lacks the strength to carry {}, which takes a grip of {:.3g} N{}",
                       model.commands[widest.command], name, pinch_force(model, widest, object),
                       rest);
  }
  if (seen.pinches.found == 0 && seen.pinches.too_wide > 0) {
    return fmt::format("{} is too wide for a gripper that opens to {:.0f} mm{}", name,
                       1e3 * widest.widest(), rest);
  }
  if (seen.pinches.found == 0) {
    return free_body_of(model, object) >= 0
               ? fmt::format("{} cannot rest at its goal, with the other objects as they are", name)
               : "";
  }
  // The furthest that any attempt got.
  for (const auto& [count, reason] :
       {std::pair{seen.slipped, "slipped from the grasp, or was too much for the arm's strength"},
        {seen.no_route, "has no clear route to its goal"},
        {seen.cannot_reach_goal, "has a goal that is out of the arm's reach, in every grasp"},
        {seen.cannot_reach_it, "is out of the arm's reach, in every grasp"},
        {seen.no_room_to_leave, "has no room for the gripper at its goal"},
        {seen.no_room_to_take, "has no room for the gripper round it"}}) {
    if (count > 0) return fmt::format("{} {}{}", name, reason, rest);
  }
  return "";
}

std::string diagnose_start(const Model& model, std::span<const double> start) {
  const Load load = Posture(model).load(start);
  if (load.share <= rules::kEffort) return "";
  return fmt::format(
      "joint {} lacks the strength to hold the robot's own weight at the start: that takes {:.3g} "
      "times its effort limit of {}",
      model.commands[load.command], load.share, effort_limit(model, load.command));
}

std::string diagnose(const Model& model, const Search& search) {
  const auto weakest = std::ranges::max_element(search.overloads());
  if (4 * *weakest > search.count(Outcome::kStalled) + search.count(Outcome::kRefused)) {
    const int command = static_cast<int>(weakest - search.overloads().begin());
    return fmt::format(
        "in {} of {} attempts, joint {} lacked the strength: it reached its effort limit of {}",
        *weakest, search.iterations(), model.commands[command], effort_limit(model, command));
  }
  const auto reasons = std::to_array<std::pair<Outcome, const char*>>({
      {Outcome::kStalled,
       "the robots touched the objects but could not move them nearer: the goal may be beyond "
       "their reach or strength, or need more friction"},
      {Outcome::kRefused,
       "even short steps would glide or penetrate: an object may be falling, or contact_margin may "
       "be too small"},
      {Outcome::kHeld, "the objects would fall if let go, so the robots could not regrasp"},
      {Outcome::kNoGrasp,
       "no pose was found in which the robots touch the objects: they may be out of reach"},
      {Outcome::kNoTransit, "no collision-free motion reached the new grasp"},
  });
  const auto& [outcome, reason] = *std::ranges::max_element(
      reasons, {}, [&](const auto& entry) { return search.count(entry.first); });
  if (search.count(outcome) == 0)
    return "the search was stopped while it was still making progress";
  return fmt::format("in {} of {} attempts, {}", search.count(outcome), search.iterations(),
                     reason);
}

}  // namespace dexplan
