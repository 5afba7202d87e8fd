#include "planning/paper/repair.h"

#include <algorithm>

#include "base/budget.h"
#include "base/spans.h"
#include "model/kinematics.h"
#include "planning/steer.h"
#include "trajopt/descent.h"

namespace dexplan {

PathRepair::PathRepair(const SceneData& scene, double kappa, std::uint64_t seed)
    : model_(*scene.model),
      goal_(scene.task.goal),
      local_(scene),
      kappa_(kappa),
      scales_(model_),
      random_(seed),
      rollout_(model_),
      grasps_(model_, scales_),
      regrasper_(model_, scales_, solver_),
      delta_(model_.nv()) {}

double PathRepair::distance(std::span<const double> from, std::span<const double> to) {
  difference(model_, from, to, as_span(delta_));
  return scaled_norm(scales_, as_span(delta_).first(model_.nv_objects()));
}

/// Cuts the path at its jumps. It drops the steps after which the objects hardly move before the
/// next jump, and any grasp that has none left.
std::vector<PathRepair::Stretch> PathRepair::find_segments(const Path& raw) {
  constexpr double kStill = 0.03;  // [units]
  std::vector<Stretch> segments;
  for (int first = 0, end = 0; first < raw.last(); first = ++end) {
    while (end < raw.last() && raw.kind(end + 1) == SegmentKind::kContact) ++end;
    int last = end;
    while (end < raw.last() && last > first && distance(raw.q(last - 1), raw.q(end)) < kStill)
      --last;
    if (last > first) segments.push_back({first, last});
  }
  return segments;
}

bool PathRepair::regrasp(std::span<const double> like, Path& path) {
  constexpr int kTransitTries = 4;
  constexpr int kShortcutPasses = 2;
  if (!regrasper_.release(path, {}) || !grasps_.adapt(path.q(path.last()), like, 0)) return false;
  const auto grasp = grasps_.grasp();
  if (!is_steady(grasp, model_.actuation.joints(grasp))) return false;
  Path route(model_);
  route.push_transit(path.q(path.last()));
  for (int tries = 0; tries < kTransitTries; ++tries) {
    if (!regrasper_.transit(route, grasp, {}, random_)) continue;
    regrasper_.shorten(route, kShortcutPasses);
    path.append(route, 1, route.size());
    return true;
  }
  return false;
}

/// The stretch's commands are the first guess, and its configurations the targets. Steps at the
/// end, under the same command and target, let the objects catch up.
OptimizeOptions PathRepair::finer_problem(const Path& raw, const Stretch& stretch,
                                          std::span<const double> in_force, bool to_goal) {
  constexpr int kFiner = 2;  // The optimiser splits these again, wherever they would glide.
  const int moving = kFiner * (stretch.last - stretch.first);
  OptimizeOptions options{.threads = 1,
                          .steps = moving + (to_goal ? 6 : 1),
                          .iterations = to_goal ? 12 : 4,
                          .trust_region = 0.15,
                          .kappa = 10 * kappa_,
                          .final_kappa = 100 * kappa_,
                          .final_weight = 100};
  options.initial_commands.resize(options.steps, model_.nu());
  if (!to_goal) options.targets.resize(options.steps, model_.nq());
  for (int t = 0; t < options.steps; ++t) {
    const int fine = std::min(t, moving - 1);
    const int k = stretch.first + fine / kFiner;
    const double share = (fine % kFiner + 1.0) / kFiner;
    const auto from = as_vector(k == stretch.first ? in_force : raw.u(k));
    options.initial_commands.row(t) = from + share * (as_vector(raw.u(k + 1)) - from);
    if (to_goal) continue;
    difference(model_, raw.q(k), raw.q(k + 1), as_span(delta_));
    delta_ *= share;
    integrate(model_, raw.q(k), as_span(delta_), as_span(options.targets.row(t)));
  }
  return options;
}

void PathRepair::follow(const Path& raw, const Stretch& stretch, Path& path) {
  constexpr double kGoalInReach = 0.5;  // [units]
  constexpr double kOnTrack = 0.05;     // [units]
  const int first = path.last();
  const auto end = raw.q(stretch.last);
  local_.task.start.assign(path.q(first).begin(), path.q(first).end());
  local_.task.goal.q = goal_.nearest(model_, end);
  const bool to_goal =
      stretch.last == raw.last() && distance(end, local_.task.goal.q) < kGoalInReach;
  const OptimizeOptions options = finer_problem(raw, stretch, path.u(first), to_goal);
  Descent descent(local_, options, path.u(first));
  do {
    path.truncate(first + 1);
    path.append(descent.path(), 1, descent.path().size());
    if (to_goal && come_to_rest(model_, goal_, path)) return;
    if (!to_goal && distance(path.q(path.last()), end) < kOnTrack) break;
    if (descent.iterations() > 0 && path.last() == first) break;  // No step is valid from here.
  } while (descent.iterate([] { return !out_of_time(); }));
  // The optimiser may stop at the brink of a slip, from which no valid step leads on.
  while (path.last() > first && !is_steady(path.q(path.last()), path.u(path.last())))
    path.truncate(path.last());
}

bool PathRepair::is_steady(std::span<const double> q, std::span<const double> u) {
  constexpr int kHeldSteps = 3;
  constexpr double kMostCreep = 0.1;  // [units]
  rollout_.reset(q, u);
  for (int held = 0; held < kHeldSteps; ++held) {
    if (rollout_.advance(u, solver_) != Refusal::kNone) return false;
  }
  return distance(q, rollout_.q()) < kMostCreep;
}

std::vector<Path> PathRepair::run(const Path& raw, std::span<const double> in_force) {
  constexpr int kLongestStretch = 4;  // Steps.
  constexpr double kAstray = 0.3;     // [units]
  std::vector<Path> pieces;
  Path piece(model_);
  piece.push(SegmentKind::kContact, raw.q(0), in_force);
  const auto is_astray = [&](int knot) { return distance(piece.q(0), raw.q(knot)) > kAstray; };
  for (const Stretch& segment : find_segments(raw)) {
    if (segment.first > 0 && !regrasp(raw.q(segment.first), piece)) {
      // The next grasp may still serve, if this one was to do little.
      piece.truncate(1);
      if (is_astray(segment.last)) break;
      continue;
    }
    const int steps = segment.last - segment.first;
    const int parts = (steps + kLongestStretch - 1) / kLongestStretch;
    for (int part = 0; part < parts; ++part) {
      const Stretch stretch{segment.first + steps * part / parts,
                            segment.first + steps * (part + 1) / parts};
      follow(raw, stretch, piece);
      if (piece.size() == 1) return pieces;
      pieces.push_back(piece);
      piece.start_from(pieces.back(), pieces.back().last());
      if (is_astray(stretch.last) || out_of_time()) return pieces;
    }
  }
  return pieces;
}

}  // namespace dexplan
