#include "planning/roadmap/follow.h"

#include <algorithm>

#include "model/kinematics.h"
#include "planning/roadmap/graph.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

constexpr double kNoOffset = 1e-4;        // [units]
constexpr double kLostOffset = 0.35;      // [units]
constexpr double kGain = 0.3;             // The share of the offset that one step corrects.
constexpr double kMostCorrection = 0.01;  // [units]
constexpr int kIkPasses = 3;
constexpr int kShorteningPasses = 2;

}  // namespace

MotionFollower::MotionFollower(const Model& model, std::uint64_t seed)
    : model_(model),
      scales_(model),
      params_{.stable = GraspStability(model, scales_).is_possible()},
      random_(seed),
      regrasper_(model, scales_, solver_),
      rollout_(model),
      ik_(model, scales_),
      stored_(model),
      here_{.aimed = std::vector<bool>(model.nv_objects(), true)},
      offset_(model.nv()),
      moved_(model.nq()),
      u_(model.nu()) {}

double MotionFollower::measure(std::span<const double> stored, std::span<const double> q) {
  const std::span<double> objects = std::span(offset_).first(model_.nv_objects());
  here_.q.assign(q.begin(), q.end());
  here_.residual(model_, stored, objects);
  return scaled_norm(scales_, objects);
}

std::span<const double> MotionFollower::carry(std::span<const double> stored) {
  const double touching = 0.03 * scales_.size;
  stored_.set(stored);
  stored_.find_contacts(touching, contacts_);
  integrate(model_, stored, offset_, moved_);
  ik_.set(moved_);
  const std::span<const Pose> X_WB = ik_.placement().X_WB();
  touches_.clear();
  double deepest = 0;
  for (const Contact& contact : contacts_) {
    int link = model_.geoms[model_.pairs[contact.pair].a].body;
    int object = model_.geoms[model_.pairs[contact.pair].b].body;
    if (model_.role(link) != Role::kRobot) std::swap(link, object);
    if (model_.role(link) != Role::kRobot) continue;
    deepest = std::min(deepest, contact.distance);
    if (model_.role(object) != Role::kObject) continue;
    touches_.push_back({link, inverse_times(stored_.X_WB()[link], contact.point),
                        X_WB[object] * inverse_times(stored_.X_WB()[object], contact.point)});
  }
  for (int pass = 0; pass < kIkPasses; ++pass) {
    for (const Touch& touch : touches_) {
      const Vec3 p_W = X_WB[touch.body] * touch.p_B;
      for (int axis = 0; axis < 3; ++axis) {
        ik_.pull(touch.body, p_W, Mat3{}.col(axis), (touch.p_W - p_W)[axis]);
      }
    }
    ik_.avoid(deepest, 0.1 * scales_.size);
    if (ik_.move(0.3) < kNoOffset) break;
  }
  return model_.actuation.joints(ik_.q());
}

bool MotionFollower::take_grasp(const Path& motion, Path& path) {
  constexpr int kTransitTries = 6;
  constexpr double kSameGrasp = 0.02;  // [units]
  const int before = path.size();
  const bool released = regrasper_.release(path, params_);
  if (!released) path.truncate(before);
  std::vector<double> grasp(path.q(path.last()).begin(), path.q(path.last()).end());
  const auto joints = measure(motion.q(0), grasp) < kNoOffset ? model_.actuation.joints(motion.q(0))
                                                              : carry(motion.q(0));
  double farthest = 0;
  for (int j = 0; j < model_.nu(); ++j) {
    double& value = grasp[model_.nq_objects() + j];
    farthest =
        std::max(farthest, std::abs(joints[j] - value) / scales_.unit[model_.nv_objects() + j]);
    value = joints[j];
  }
  if (!released || farthest == 0) return farthest < kSameGrasp;
  Path route(model_);
  route.push_transit(path.q(path.last()));
  for (int tries = 1; !regrasper_.transit(route, grasp, params_, random_); ++tries) {
    if (tries == kTransitTries) return false;
  }
  regrasper_.shorten(route, kShorteningPasses);
  path.append(route, 1, route.size());
  return true;
}

/// Steps to the command u_, in parts where a whole step is refused.
bool MotionFollower::advance(Path& path) {
  constexpr int kMostSolves = 8;
  std::vector<double> part(u_.size());
  double share = 1;
  for (int solves = 0; solves < kMostSolves; ++solves) {
    for (std::size_t j = 0; j < u_.size(); ++j) part[j] = std::lerp(rollout_.u()[j], u_[j], share);
    if (rollout_.advance(part, solver_) != Refusal::kNone) {
      share /= 2;
      continue;
    }
    path.push(SegmentKind::kContact, rollout_.q(), rollout_.u());
    if (share == 1) return true;
    share = 1;
  }
  return false;
}

bool MotionFollower::take_step(const Path& motion, int knot, Path& path) {
  const double offset = measure(motion.q(knot - 1), rollout_.q());
  if (offset > kLostOffset) return false;
  std::ranges::copy(motion.u(knot), u_.begin());
  if (offset > kNoOffset) {
    const double correction = std::min(kGain, kMostCorrection / offset);
    for (double& entry : offset_) entry *= 1 - correction;
    const auto joints = carry(motion.q(knot));
    for (int j = 0; j < model_.nu(); ++j)
      u_[j] += joints[j] - motion.q(knot)[model_.nq_objects() + j];
    model_.actuation.clamp(u_);
  }
  return advance(path);
}

void MotionFollower::repeat(const Path& motion, Path& path) {
  // An unlimited hinge may be whole turns from the stored angle.
  std::vector<double> turns(model_.nq());
  for (const Dof& dof : model_.dofs) {
    if (dof.type == DofType::kHinge)
      turns[dof.iq] = path.q(path.last())[dof.iq] - motion.q(0)[dof.iq];
  }
  for (int knot = 1; knot < motion.size(); ++knot) {
    std::ranges::transform(motion.q(knot), turns, moved_.begin(), std::plus());
    path.push(SegmentKind::kContact, moved_, motion.u(knot));
  }
}

bool MotionFollower::follow(const Path& motion, Path& path) {
  const int before = path.size();
  bool following = take_grasp(motion, path);
  const auto q = path.q(path.last());
  if (following && measure(motion.q(0), q) <= kSamePose &&
      std::ranges::equal(model_.actuation.joints(q), model_.actuation.joints(motion.q(0)))) {
    repeat(motion, path);
    return true;
  }
  if (following) rollout_.reset(q, path.u(path.last()));
  for (int knot = 1; following && knot < motion.size(); ++knot) {
    following = take_step(motion, knot, path);
  }
  if (!following) path.truncate(before);
  return following;
}

bool MotionFollower::finish(const Task& task, Path& path) {
  rollout_.reset(path.q(path.last()), path.u(path.last()));
  if (rollout_.holds_goal(task.goal, solver_)) return true;
  Extension extension(model_);
  extension.target = task.goal;
  extension.params = params_;
  extension.max_steps = 100;
  extension.path.start_from(path, path.last());
  Steering(model_, scales_, solver_).run(std::array{&extension});
  if (extension.stop != Stop::kArrived) return false;
  path.append(extension.path, 1, extension.path.size());
  return true;
}

}  // namespace dexplan
