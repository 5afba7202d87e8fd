#include "planning/diagnosis.h"

#include <fmt/core.h>

#include <algorithm>

#include "trajectory/posture.h"

namespace dexplan {
namespace {

std::string effort_limit(const Model& model, int command) {
  return fmt::format("{:g} {}", model.actuation[command].max_effort(),
                     model.driven(command).angular() ? "N m" : "N");
}

}  // namespace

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
