#include "planning/refine.h"

#include <algorithm>

#include "base/budget.h"
#include "model/kinematics.h"
#include "planning/stroke_cycle.h"

namespace dexplan {
namespace {

constexpr int kShortcutPasses = 4;  // Over each transit.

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
      params_{.step = step,
              .stable = GraspStability(model, scales_).is_possible(),
              .firm = GraspStability(model, scales_).must_be_firm(task)},
      seed_(seed),
      random_(seed),
      steering_(model, scales_, solver_),
      grasps_(model, scales_),
      regrasper_(model, scales_, solver_),
      delta_(model.nv_objects()) {}

void Refiner::aim(Extension& extension, const Path& original, int knot) const {
  extension.params = params_;
  extension.position_weight = 1.5;
  extension.max_steps = 200;
  extension.target = task_.goal;
  extension.must_hold = knot == transfers_.back().last;
  if (extension.must_hold) return;
  constexpr double kNearEnough = 0.2;  // [units]
  extension.target.aim_at(original.q(knot));
  extension.target.tolerance.position = kNearEnough * scales_.size;
  extension.target.tolerance.angle = kNearEnough;
}

/// Starts `to` with an option's grasp, fitted to the objects as they lie in q.
bool Refiner::take_grasp(const Path& original, const Option& option, std::span<const double> q,
                         Path& to) {
  if (!grasps_.adapt(q, original.q(transfers_[option.grasp].first), option.keep)) return false;
  to.truncate(0);
  to.push_transit(grasps_.grasp());
  return true;
}

int Refiner::take_shortcut(const Path& original, int transfer, Path& path) {
  const int last = static_cast<int>(transfers_.size()) - 1;
  const bool regrasps = transfers_[transfer].first > 0;
  std::vector<Option> options{{-1, 0, transfer}};
  if (transfer < last)
    options.insert(options.end(), {{-1, 0, transfer + 1}, {transfer + 1, 0, transfer + 1}});
  if (regrasps)
    options.insert(options.end(),
                   {{transfer, 0, transfer}, {transfer, 0.3, transfer}, {transfer, 0.6, transfer}});
  if (regrasps && transfer < last) options.push_back({transfer, 0, transfer + 1});
  if (regrasps && transfer + 1 < last) options.push_back({transfer, 0, last});

  Path released = path;
  const bool can_release = regrasper_.release(released, params_);
  const auto here = released.q(released.last());
  extensions_.resize(options.size(), Extension(model_));
  std::vector<Extension*> running;
  for (std::size_t i = 0; i < options.size(); ++i) {
    Extension& extension = extensions_[i];
    extension.path.start_from(path, path.last());
    if (options[i].grasp >= 0 &&
        !(can_release && take_grasp(original, options[i], here, extension.path)))
      continue;
    aim(extension, original, transfers_[options[i].transfer].last);
    extension.params.flat = i % 2 == 1;
    running.push_back(&extension);
  }
  steering_.run(running);

  std::erase_if(running,
                [](const Extension* extension) { return extension->stop != Stop::kArrived; });
  const auto option_of = [&](const Extension* extension) {
    return options[extension - extensions_.data()];
  };
  std::ranges::stable_sort(running, {}, [&](const Extension* extension) {
    const double transit =
        command_distance(model_, scales_, path.u(path.last()), extension->path.u(0));
    return std::pair(-option_of(extension).transfer,
                     2 * transit + command_length(model_, scales_, extension->path));
  });
  for (const Extension* extension : running) {
    if (option_of(extension).grasp >= 0) {
      if (!regrasper_.transit(released, extension->path.q(0), params_, random_)) continue;
      path.append(released, path.size(), released.size());
    }
    path.append(extension->path, 1, extension->path.size());
    return option_of(extension).transfer + 1;
  }
  return -1;
}

bool Refiner::retrace(const Path& original, int transfer, Path& path) {
  constexpr double kWaypointSpacing = 0.3;  // [units]
  constexpr int kTransitTries = 4;
  Extension extension(model_);
  if (transfers_[transfer].first > 0) {
    Path moved = path;
    if (!regrasper_.release(moved, params_) ||
        !take_grasp(original, {transfer, 0, transfer}, moved.q(moved.last()), extension.path))
      return false;
    for (int tries = 1; !regrasper_.transit(moved, extension.path.q(0), params_, random_);
         ++tries) {
      if (tries == kTransitTries) return false;
    }
    path = moved;
  }
  for (int from = transfers_[transfer].first, knot = from + 1; knot <= transfers_[transfer].last;
       ++knot) {
    difference(model_, original.q(from), original.q(knot), delta_);
    if (scaled_norm(scales_, delta_) < kWaypointSpacing && knot < transfers_[transfer].last)
      continue;
    from = knot;
    aim(extension, original, knot);
    extension.path.start_from(path, path.last());
    Extension* const extensions[] = {&extension};
    steering_.run(extensions);
    path.append(extension.path, 1, extension.path.size());
  }
  return extension.stop == Stop::kArrived;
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
    regrasper_.shorten(route, kShortcutPasses);
    shorter.append(route, 1, route.size());
  }
  return shorter;
}

Path Refiner::refine(const Path& original) {
  const SteeringParams strokes{.step = 2 * params_.step,
                               .stable = params_.stable,
                               .firm = params_.stable && scales_.weight > 0};
  if (const auto cycled = StrokeCycler(model_, scales_, task_, strokes, seed_).improve(original))
    return shorten_transits(*cycled);
  transfers_ = find_transfers(original);
  Path path(model_);
  path.start_from(original, 0);
  for (int transfer = 0; transfer < std::ssize(transfers_);) {
    if (out_of_time()) return original;
    if (const int next = take_shortcut(original, transfer, path); next >= 0) {
      transfer = next;
      continue;
    }
    if (!retrace(original, transfer, path)) {
      // The original's later transfer paths start from exactly where its earlier ones end, so all
      // of those stay.
      path.truncate(0);
      path.append(original, 0, transfers_[transfer].last + 1);
    }
    ++transfer;
  }
  const bool shorter = !transfers_.empty() && command_length(model_, scales_, path) <
                                                  command_length(model_, scales_, original);
  return shorten_transits(shorter ? path : original);
}

}  // namespace dexplan
