#include "planning/stroke_cycle.h"

#include <algorithm>

#include "base/budget.h"
#include "model/kinematics.h"

namespace dexplan {

StrokeCycler::StrokeCycler(const Model& model, const Scales& scales, const Task& task,
                           const SteeringParams& params, std::uint64_t seed)
    : model_(model),
      scales_(scales),
      task_(task),
      params_(params),
      random_(seed),
      steering_(model, scales, solver_),
      sampler_(model, scales),
      regrasper_(model, scales, solver_),
      limbs_(find_limbs(model)),
      delta_(model.nv_objects()) {}

double StrokeCycler::distance_left(std::span<const double> q) {
  task_.goal.residual(model_, q, delta_);
  return scaled_norm(scales_, delta_);
}

double StrokeCycler::Stroke::rate() const {
  constexpr double kRegrasp = 20;  // [steps] That take as long.
  return progress / (kRegrasp + path.last());
}

/// Adds a grasp like the stroke's, with each limb wound back along its travel and shaken a little.
void StrokeCycler::vary(const Stroke& stroke) {
  constexpr double kMostBack = 0.5;  // Of its travel.
  constexpr double kShaken = 0.4;    // Of the limbs.
  constexpr double kShake = 0.2;     // [units]
  const auto begin = stroke.path.q(0);
  const auto end = stroke.path.q(stroke.path.last());
  std::vector<double>& q = grasps_.emplace_back(begin.begin(), begin.end());
  const double back = random_.uniform(0, kMostBack);
  for (const Limb& limb : limbs_) {
    const double shake = random_.chance(kShaken) ? kShake : 0;
    for (const int j : limb.commands) {
      const int iq = model_.driven(j).iq;
      q[iq] += back * (begin[iq] - end[iq]) +
               shake * scales_.unit[model_.nv_objects() + j] * random_.uniform(-1, 1);
      q[iq] = model_.reach(j).clamp(q[iq]);
    }
  }
}

void StrokeCycler::try_grasps(std::span<const double> q) {
  constexpr int kLongestStroke = 60;  // [steps]
  constexpr double kPositionWeight =
      3;  // The next stroke needs the objects where this one had them.
  running_.clear();
  extensions_.resize(std::max(extensions_.size(), grasps_.size()), Extension(model_));
  for (const std::vector<double>& like : grasps_) {
    if (!sampler_.adapt(q, like, 0) || !regrasper_.can_leave(sampler_.grasp(), params_)) continue;
    Extension& extension = extensions_[running_.size()];
    extension.path.truncate(0);
    extension.path.push_transit(sampler_.grasp());
    extension.target = task_.goal;
    extension.params = params_;
    extension.position_weight = kPositionWeight;
    extension.max_steps = kLongestStroke;
    running_.push_back(&extension);
  }
  grasps_.clear();
  steering_.run(running_);
  for (const Extension* tried : running_) {
    if (tried->progress > 0)
      strokes_.push_back({tried->path, tried->progress, tried->stop == Stop::kArrived});
  }
  std::ranges::stable_sort(strokes_, {}, [](const Stroke& stroke) {
    return std::pair(!stroke.arrives, -stroke.rate());
  });
}

const StrokeCycler::Stroke* StrokeCycler::add_stroke(Path& path, double least) {
  constexpr int kMostCuts = 3;  // Of steps from its end, to where the limbs can let go.
  for (const Stroke& stroke : strokes_) {
    if (!stroke.arrives && stroke.progress < least) continue;
    Path longer = path;
    if (!regrasper_.transit(longer, stroke.path.q(0), params_, random_)) continue;
    const int landed = longer.size();
    for (int cut = 0; cut <= kMostCuts && cut < stroke.path.last(); ++cut) {
      longer.truncate(landed);
      longer.append(stroke.path, 1, stroke.path.size() - cut);
      if (stroke.arrives || (regrasper_.release(longer, params_) &&
                             regrasper_.can_leave(longer.q(longer.last()), params_))) {
        path = std::move(longer);
        return &stroke;
      }
    }
  }
  return nullptr;
}

void StrokeCycler::breed(std::span<const double> q, const Stroke& proven) {
  constexpr std::ptrdiff_t kSurvivors = 5;
  constexpr double kParents = 3;
  constexpr int kMostRounds = 4;
  constexpr double kLongEnough = 1.1;  // [units]
  strokes_.erase(strokes_.begin() + std::min(std::ssize(strokes_), kSurvivors), strokes_.end());
  strokes_.push_back(proven);
  for (const Stroke& stroke : strokes_)
    grasps_.emplace_back(stroke.path.q(0).begin(), stroke.path.q(0).end());
  for (int round = 0; round < kMostRounds; ++round) {
    while (std::ssize(grasps_) < cone::kMaxLanes) {
      const auto rank = static_cast<std::size_t>(kParents * std::pow(random_.uniform(), 2));
      vary(rank < strokes_.size() ? strokes_[rank] : proven);
    }
    // Those so far were for the objects as they lay before.
    if (round == 0) strokes_.clear();
    try_grasps(q);
    if (!strokes_.empty() && (strokes_[0].arrives || strokes_[0].progress > kLongEnough)) return;
  }
}

std::optional<Path> StrokeCycler::improve(const Path& original) {
  constexpr int kFewStrokes = 3;
  constexpr int kMostSetbacks = 2;
  strokes_.clear();
  for (const auto [first, last] : find_transfers(original)) {
    Stroke& stroke = strokes_.emplace_back(Path(model_));
    stroke.path.append(original, first, last + 1);
    stroke.progress = distance_left(original.q(first)) - distance_left(original.q(last));
  }
  const int count = static_cast<int>(strokes_.size());
  Path path(model_);
  path.start_from(original, 0);
  if (count <= kFewStrokes || !regrasper_.release(path, params_)) return std::nullopt;
  std::ranges::stable_sort(strokes_, std::greater(), &Stroke::rate);
  const Stroke proven = strokes_.front();

  std::vector<int> sizes;  // Of the path, before each of its strokes.
  for (int setbacks = 0; setbacks <= kMostSetbacks && !out_of_time();) {
    const int allowed = count - 1 - static_cast<int>(sizes.size());
    if (allowed == 0) break;
    sizes.push_back(path.size());
    breed(path.q(path.last()), proven);
    if (const Stroke* taken = add_stroke(path, distance_left(path.q(path.last())) / allowed)) {
      if (taken->arrives) return path;
      continue;
    }
    // The stroke before may have left the objects badly.
    sizes.pop_back();
    ++setbacks;
    if (sizes.empty()) continue;
    path.truncate(sizes.back());
    sizes.pop_back();
  }
  return std::nullopt;
}

}  // namespace dexplan
