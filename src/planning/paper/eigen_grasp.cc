// The paper's contact sampler for hands, after the eigengrasps of Ciocarlie, Goldfeder and Allen.
#include <fmt/core.h>

#include <algorithm>

#include "base/random.h"
#include "base/spans.h"
#include "dexplan/paper_rrt.h"
#include "dynamics/arguments.h"
#include "grasp/limbs.h"
#include "model/scales.h"
#include "trajectory/rollout.h"

namespace dexplan {
namespace {

/// One value for each command, with NaN for those left out.
Vector by_command(const Model& model, const NamedValues& values) {
  Vector all = Vector::Constant(model.nu(), std::numeric_limits<double>::quiet_NaN());
  for (const auto& [name, value] : values) {
    const auto found = std::ranges::find(model.commands, name);
    if (found == model.commands.end() || !std::isfinite(value)) {
      throw InputError({}, fmt::format("a grasp has {} for '{}'", value, name),
                       "give finite values for joints among the scene's commands");
    }
    all[found - model.commands.begin()] = value;
  }
  return all;
}

class EigenGraspSampler {
 public:
  EigenGraspSampler(const Scene& scene, const EigenGrasps& grasps)
      : model_(scene.data().model),
        scales_(*model_),
        limbs_(find_limbs(*model_)),
        limb_of_(model_->geoms.size(), -1),
        open_(by_command(*model_, grasps.open)) {
    for (int l = 0; l < std::ssize(limbs_); ++l) {
      for (const int geom : limbs_[l].geoms) limb_of_[geom] = l;
    }
    for (const EigenGrasps::Direction& direction : grasps.directions) {
      if (!std::isfinite(direction.least + direction.most)) {
        throw InputError({}, "a grasp direction's weight is not finite", "give two numbers");
      }
      const Vector joints = by_command(*model_, direction.joints);
      directions_.push_back(
          {joints.array().isNaN().select(0, joints), direction.least, direction.most});
    }
    if (directions_.empty()) throw InputError({}, "the grasps have no direction", "give one");
  }

  std::optional<Vector> operator()(const Vector& start, std::uint64_t seed) const {
    check_configuration(*model_, as_span(start));
    const int nu = model_->nu();
    Random random(seed);
    Vector heading = Vector::Zero(nu);
    for (const Direction& d : directions_) heading += random.uniform(d.least, d.most) * d.joints;
    const double fastest =
        heading.cwiseQuotient(as_vector(scales_.unit).tail(nu)).lpNorm<Eigen::Infinity>();
    if (fastest == 0) return std::nullopt;

    Closing closing{Placement(*model_), start};
    closing.q.tail(nu) = open_.array().isNaN().select(start.tail(nu), open_);
    look(closing, closing.q);
    // A finger that cannot open, as when the object lies behind it, closes from where it is.
    for (std::size_t l = 0; l < limbs_.size(); ++l) {
      if (closing.blocked[l]) copy_limb(l, start, closing.q);
    }
    close(closing, heading / fastest);
    if (!look(closing, closing.q)) return std::nullopt;
    return closing.q.tail(nu);
  }

 private:
  struct Direction {
    Vector joints;
    double least, most;
  };
  struct Closing {
    Placement placement;
    Vector q;
    std::vector<Contact> contacts;
    std::vector<char> blocked;  ///< For each limb, whether it overlaps anything.
  };

  void copy_limb(std::size_t limb, const Vector& from, Vector& to) const {
    for (const int j : limbs_[limb].commands) {
      to[model_->nq_objects() + j] = from[model_->nq_objects() + j];
    }
  }

  /// Moves q inside its limits and marks the limbs that are blocked there. Returns whether none is,
  /// and one nearly touches an object.
  bool look(Closing& closing, Vector& q) const {
    model_->actuation.clamp(as_span(q).last(model_->nu()));
    closing.placement.set(as_span(q));
    closing.placement.find_contacts(0.1 * scales_.size, closing.contacts);
    closing.blocked.assign(limbs_.size(), 0);
    bool touches = false;
    for (const Contact& contact : closing.contacts) {
      for (const int geom : {model_->pairs[contact.pair].a, model_->pairs[contact.pair].b}) {
        if (limb_of_[geom] < 0) continue;
        if (contact.distance < -allowed::kPenetration) closing.blocked[limb_of_[geom]] = 1;
        touches |= involves(*model_, model_->cluster_pairs[contact.cluster_pair], Role::kObject);
      }
    }
    return touches && std::ranges::count(closing.blocked, 1) == 0;
  }

  /// Advances all limbs together. One that would overlap something halves its stride instead.
  void close(Closing& closing, const Vector& heading) const {
    constexpr int kRounds = 14;
    constexpr double kStride = 0.2;  // [units]
    constexpr double kLeastStride = 0.01;
    std::vector<double> strides(limbs_.size(), kStride);
    Vector trial;
    for (int round = 0; round < kRounds; ++round) {
      trial = closing.q;
      bool moving = false;
      for (std::size_t l = 0; l < limbs_.size(); ++l) {
        if (strides[l] < kLeastStride) continue;
        moving = true;
        for (const int j : limbs_[l].commands)
          trial[model_->nq_objects() + j] += strides[l] * heading[j];
      }
      if (!moving) return;
      look(closing, trial);
      for (std::size_t l = 0; l < limbs_.size(); ++l) {
        if (!closing.blocked[l]) copy_limb(l, trial, closing.q);
        if (closing.blocked[l] || strides[l] < kStride) strides[l] /= 2;
      }
    }
  }

  std::shared_ptr<const Model> model_;
  Scales scales_;
  std::vector<Limb> limbs_;
  std::vector<int> limb_of_;  ///< For each geom; -1 if it is on none.
  Vector open_;
  std::vector<Direction> directions_;
};

}  // namespace

ContactSampler eigen_grasp_sampler(const Scene& scene, const EigenGrasps& grasps) {
  return EigenGraspSampler(scene, grasps);
}

}  // namespace dexplan
