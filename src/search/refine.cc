#include "search/refine.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {
namespace {

constexpr int kTauteningPasses = 4;  // Over each transit.

/// [units] Between two commands.
double command_distance(const Model& model, const Scales& scales, std::span<const double> a,
                        std::span<const double> b) {
  double squared = 0;
  for (int j = 0; j < model.nu(); ++j) {
    squared += std::pow((a[j] - b[j]) / scales.unit[model.nv_objects() + j], 2);
  }
  return std::sqrt(squared);
}

}  // namespace

double command_length(const Model& model, const Scales& scales, const Path& path) {
  double length = 0;
  for (int k = 1; k < path.size(); ++k)
    length += command_distance(model, scales, path.u(k - 1), path.u(k));
  return length;
}

Refiner::Refiner(const Model& model, const Task& task, double step, std::uint64_t seed)
    : model_(model),
      task_(task),
      scales_(model),
      style_{.step = step, .careful = Care(model, scales_).is_possible()},
      random_(seed),
      steering_(model, scales_, solver_),
      grasps_(model, scales_),
      regrasper_(model, scales_, solver_),
      delta_(model.nv_objects()) {}

/// A regrasp that is followed straight away by another makes no leg.
void Refiner::find_legs(const Path& path) {
  legs_.clear();
  for (int k = 1; k < path.size(); ++k) {
    if (path.kind(k) != SegmentKind::kContact) continue;
    if (legs_.empty() || legs_.back().last != k - 1) legs_.push_back({k - 1, k});
    legs_.back().last = k;
  }
}

void Refiner::aim(Drive& drive, const Path& original, int knot) const {
  drive.style = style_;
  drive.position_weight = 1.5;
  drive.max_steps = 200;
  drive.target = task_;
  drive.must_hold = knot == legs_.back().last;
  if (drive.must_hold) return;
  constexpr double kNearEnough = 0.2;  // [units]
  std::ranges::copy(original.q(knot), drive.target.goal.begin());
  drive.target.aimed.assign(drive.target.aimed.size(), true);
  drive.target.position_tolerance = kNearEnough * scales_.size;
  drive.target.angle_tolerance = kNearEnough;
}

/// Starts `to` with an option's grasp, fitted to the objects as they lie in q.
bool Refiner::take_grasp(const Path& original, const Option& option, std::span<const double> q,
                         Path& to) {
  if (!grasps_.adapt(q, original.q(legs_[option.grasp].first), option.keep)) return false;
  to.truncate(0);
  to.push_transit(grasps_.grasp());
  return true;
}

int Refiner::take_shortcut(const Path& original, int leg, Path& path) {
  const int last = static_cast<int>(legs_.size()) - 1;
  const bool regrasps = legs_[leg].first > 0;
  std::vector<Option> options{{-1, 0, leg}};
  if (leg < last) options.insert(options.end(), {{-1, 0, leg + 1}, {leg + 1, 0, leg + 1}});
  if (regrasps) options.insert(options.end(), {{leg, 0, leg}, {leg, 0.3, leg}, {leg, 0.6, leg}});
  if (regrasps && leg < last) options.push_back({leg, 0, leg + 1});
  if (regrasps && leg + 1 < last) options.push_back({leg, 0, last});

  Path released = path;
  const bool can_release = regrasper_.release(released, style_);
  const auto here = released.q(released.last());
  drives_.resize(options.size(), Drive(model_));
  std::vector<Drive*> running;
  for (std::size_t i = 0; i < options.size(); ++i) {
    Drive& drive = drives_[i];
    drive.path.start_from(path, path.last());
    if (options[i].grasp >= 0 &&
        !(can_release && take_grasp(original, options[i], here, drive.path)))
      continue;
    aim(drive, original, legs_[options[i].leg].last);
    drive.style.flat = i % 2 == 1;
    running.push_back(&drive);
  }
  steering_.run(running);

  std::erase_if(running, [](const Drive* drive) { return drive->stop != Stop::kArrived; });
  const auto option_of = [&](const Drive* drive) { return options[drive - drives_.data()]; };
  std::ranges::stable_sort(running, {}, [&](const Drive* drive) {
    const double transit = command_distance(model_, scales_, path.u(path.last()), drive->path.u(0));
    return std::pair(-option_of(drive).leg,
                     2 * transit + command_length(model_, scales_, drive->path));
  });
  for (const Drive* drive : running) {
    if (option_of(drive).grasp >= 0) {
      if (!regrasper_.transit(released, drive->path.q(0), style_, random_)) continue;
      path.append(released, path.size(), released.size());
    }
    path.append(drive->path, 1, drive->path.size());
    return option_of(drive).leg + 1;
  }
  return -1;
}

bool Refiner::retrace(const Path& original, int leg, Path& path) {
  constexpr double kWaypointSpacing = 0.3;  // [units]
  constexpr int kTransitTries = 4;
  Drive drive(model_);
  if (legs_[leg].first > 0) {
    Path moved = path;
    if (!regrasper_.release(moved, style_) ||
        !take_grasp(original, {leg, 0, leg}, moved.q(moved.last()), drive.path))
      return false;
    for (int tries = 1; !regrasper_.transit(moved, drive.path.q(0), style_, random_); ++tries) {
      if (tries == kTransitTries) return false;
    }
    path = moved;
  }
  for (int from = legs_[leg].first, knot = from + 1; knot <= legs_[leg].last; ++knot) {
    difference(model_, original.q(from), original.q(knot), delta_);
    if (scaled_norm(scales_, delta_) < kWaypointSpacing && knot < legs_[leg].last) continue;
    from = knot;
    aim(drive, original, knot);
    drive.path.start_from(path, path.last());
    Drive* const drives[] = {&drive};
    steering_.run(drives);
    path.append(drive.path, 1, drive.path.size());
  }
  return drive.stop == Stop::kArrived;
}

Path Refiner::shorten_transits(const Path& path) {
  Path shorter(model_);
  Path route(model_);
  shorter.start_from(path, 0);
  for (int k = 1; k < path.size(); ++k) {
    if (path.kind(k) == SegmentKind::kContact) {
      shorter.append(path, k, k + 1);
      continue;
    }
    route.truncate(0);
    route.push_transit(path.q(k - 1));
    for (; k < path.last() && path.kind(k + 1) == SegmentKind::kTransit; ++k)
      route.append(path, k, k + 1);
    route.append(path, k, k + 1);
    regrasper_.shorten(route, kTauteningPasses);
    shorter.append(route, 1, route.size());
  }
  return shorter;
}

Path Refiner::refine(const Path& original) {
  find_legs(original);
  Path path(model_);
  path.start_from(original, 0);
  for (int leg = 0; leg < std::ssize(legs_);) {
    if (const int next = take_shortcut(original, leg, path); next >= 0) {
      leg = next;
      continue;
    }
    if (!retrace(original, leg, path)) {
      // The original's later legs start from exactly where its earlier ones end, so all of those
      // stay.
      path.truncate(0);
      path.append(original, 0, legs_[leg].last + 1);
    }
    ++leg;
  }
  const bool shorter = !legs_.empty() && command_length(model_, scales_, path) <
                                             command_length(model_, scales_, original);
  return shorten_transits(shorter ? path : original);
}

Path Refiner::repair(const Path& original) {
  find_legs(original);
  Path path(model_);
  path.start_from(original, 0);
  for (int leg = 0; leg < std::ssize(legs_);) {
    const int next = take_shortcut(original, leg, path);
    if (next < 0) retrace(original, leg, path);
    leg = std::max(next, leg + 1);
  }
  return shorten_transits(path);
}

}  // namespace dexplan
