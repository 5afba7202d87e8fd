#include "planning/roadmap/align.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {

Aligner::Aligner(const Model& model, std::uint64_t seed)
    : model_(model),
      scales_(model),
      params_{.stable = GraspStability(model, scales_).is_possible()},
      random_(seed),
      steering_(model, scales_, solver_),
      grasps_(model, scales_),
      regrasper_(model, scales_, solver_) {}

void Aligner::choose_grasps(std::span<const double> stored, std::span<const double> q) {
  const JointMask all(model_.nu(), 1);
  std::vector<double> wanted(model_.nv_objects());
  difference(model_, q, stored, wanted);
  paths_.clear();
  for (int tries = 0; tries < 2 * cone::kMaxLanes && paths_.size() < cone::kMaxLanes; ++tries) {
    if (tries == 0 ? grasps_.adapt(q, stored, 0) : grasps_.sample(q, wanted, all, random_))
      paths_.emplace_back(model_).push_transit(grasps_.grasp());
  }
}

void Aligner::close_in(const Goal& pose) {
  constexpr double kFirstTolerance = 0.03;  // [units]
  constexpr double kRefinement = 4;         // From one tolerance to the next.
  constexpr double kStepShare = 0.3;        // Of the tolerance last met.
  Extension aimed(model_);
  aimed.target = pose;
  aimed.must_hold = false;
  aimed.max_steps = 20;
  aimed.params = params_;
  const double finest = std::min(rules::kStep.angle, rules::kStep.position / scales_.size) / 3;
  for (double tolerance = kFirstTolerance;; tolerance = std::max(tolerance / kRefinement, finest)) {
    aimed.target.tolerance.angle = tolerance;
    aimed.target.tolerance.position = tolerance * scales_.size;
    std::vector<Extension> extensions(paths_.size(), aimed);
    std::vector<Extension*> running;
    for (std::size_t i = 0; i < paths_.size(); ++i) {
      extensions[i].path.start_from(paths_[i], paths_[i].last());
      running.push_back(&extensions[i]);
    }
    steering_.run(running);
    for (std::size_t i = 0; i < paths_.size(); ++i) {
      paths_[i].append(extensions[i].path, 1, extensions[i].path.size());
      if (extensions[i].stop != Stop::kArrived) paths_[i].truncate(0);
    }
    std::erase_if(paths_, [](const Path& path) { return path.size() == 0; });
    if (tolerance == finest || paths_.empty()) return;
    aimed.params.step = kStepShare * tolerance;
  }
}

bool Aligner::align(std::span<const double> stored, Path& path) {
  constexpr int kMostRounds = 8;
  const Goal pose{.q = {stored.begin(), stored.end()},
                  .aimed = std::vector<bool>(model_.nv_objects(), true)};
  const int before = path.size();
  const bool released = regrasper_.release(path, params_);
  for (int round = 0; released && round < kMostRounds; ++round) {
    choose_grasps(stored, path.q(path.last()));
    close_in(pose);
    std::ranges::stable_sort(paths_, {}, &Path::size);
    for (const Path& transfer : paths_) {
      if (transfer.size() < 2 || !regrasper_.transit(path, transfer.q(0), params_, random_))
        continue;
      // The last step ends within a fifth of the rule for a step, so its knot can be the very pose.
      std::vector<double> end(model_.nq());
      std::vector<double> rest(model_.nv());
      pose.residual(model_, transfer.q(transfer.last()),
                    std::span(rest).first(model_.nv_objects()));
      integrate(model_, transfer.q(transfer.last()), rest, end);
      path.append(transfer, 1, transfer.last());
      path.push(SegmentKind::kContact, end, transfer.u(transfer.last()));
      return true;
    }
  }
  path.truncate(before);
  return false;
}

}  // namespace dexplan
