#include "planning/regrasp.h"

#include <algorithm>

#include "model/kinematics.h"
#include "planning/steer.h"

namespace dexplan {

std::vector<KnotRange> find_transfers(const Path& path) {
  std::vector<KnotRange> transfers;
  for (int k = 1; k < path.size(); ++k) {
    if (path.kind(k) != SegmentKind::kContact) continue;
    if (transfers.empty() || transfers.back().last != k - 1) transfers.push_back({k - 1, k});
    transfers.back().last = k;
  }
  return transfers;
}

Regrasper::Regrasper(const Model& model, const Scales& scales, cone::Solver& solver)
    : model_(model),
      scales_(scales),
      solver_(solver),
      stability_(model, scales),
      all_joints_(model.nu(), 1),
      rollout_(model),
      ik_(model, scales),
      grasp_(model, scales),
      transits_(model, scales),
      route_(model),
      u_(model.nu()),
      error_(model.nv_objects()),
      start_(model.nq()),
      still_(model.nv_objects()) {
  for (int v = 0; v < model.nv_objects(); ++v) weights_.push_back(1 / scales.unit[v]);
}

/// Steps to the command u_, unless that would break a rule.
bool Regrasper::advance(Path& path) {
  model_.actuation.clamp(u_);
  if (rollout_.advance_gently(u_, solver_) != Refusal::kNone) return false;
  path.push(SegmentKind::kContact, rollout_.q(), rollout_.u());
  return true;
}

/// One step in which two holds or more move the objects to close error_.
bool Regrasper::hold_step(Path& path, const SteeringParams& params) {
  grasp_.observe(rollout_.step(), params);
  if (!grasp_.choose(rollout_.step(), error_, weights_, params, solver_)) return false;
  grasp_.command(rollout_.step(), u_);
  return grasp_.holds() >= 2 && advance(path);
}

/// Lowers the objects to where they would fall, since a ball that drops a millimetre rolls away.
bool Regrasper::set_down(Path& path) {
  constexpr int kMostSteps = 4;
  constexpr double kHighest = 0.15;   // [units]
  constexpr double kOvershoot = 1.3;  // Since a step closes only part of its error.
  const SteeringParams params{
      .step = kHighest / 3, .friction = GraspStability::kWaryFriction * SteeringParams{}.friction};
  grasp_.start();
  for (int k = 0; !rollout_.objects_rest(solver_); ++k) {
    if (k == kMostSteps || scaled_norm(scales_, rollout_.fall()) > kHighest) return false;
    std::ranges::transform(rollout_.fall(), error_.begin(),
                           [](double x) { return kOvershoot * x; });
    if (!hold_step(path, params)) return false;
  }
  return true;
}

bool Regrasper::release(Path& path, const SteeringParams& params) {
  constexpr int kMostSteps = 10;
  constexpr double kBackOff = 1e-3;  // [m] In each step.
  rollout_.reset(path.q(path.last()), path.u(path.last()));
  if (stability_.could_roll(rollout_.step(), params)) return set_down(path);
  for (int k = 0; !rollout_.objects_rest(solver_); ++k) {
    ik_.set(rollout_.q());
    ik_.avoid(kBackOff, 2 * kBackOff);
    ik_.move(0.1);
    std::ranges::copy(ik_.q().last(u_.size()), u_.begin());
    if (k == kMostSteps || !advance(path)) return false;
  }
  return true;
}

bool Regrasper::could_roll(std::span<const double> q, const SteeringParams& params) {
  if (stability_.applies(params)) rollout_.step().find_contacts(q);
  return stability_.could_roll(rollout_.step(), params);
}

bool Regrasper::transit(Path& path, std::span<const double> to, const SteeringParams& params,
                        Random& random) {
  return transits_.connect(path, to, all_joints_, could_roll(to, params), random);
}

bool Regrasper::unload(Path& path, const JointMask& mobile, SteeringParams params) {
  if (params.firm) params.friction *= GraspStability::kWaryFriction;
  constexpr int kSteps = 2;
  constexpr double kMostDrift = 0.05;  // [units]
  std::ranges::copy(path.q(path.last()), start_.begin());
  rollout_.reset(start_, path.u(path.last()));
  grasp_.start();
  for (int j = 0; j < model_.nu(); ++j) {
    if (mobile[j]) grasp_.let_go(model_.nv_objects() + j);
  }
  std::ranges::fill(error_, 0);
  for (int k = 0; k < kSteps; ++k) {
    if (!hold_step(path, params)) return false;
    if (k + 1 == kSteps && !stays_firm(params)) return false;
    difference(model_, rollout_.q(), start_, error_);
    if (scaled_norm(scales_, error_) > kMostDrift) return false;
  }
  return true;
}

/// Whether the last step, which was meant to leave the objects where they were, kept a margin.
bool Regrasper::stays_firm(const SteeringParams& params) const {
  return !params.firm || (stability_.is_secure(rollout_.last_step(), params) &&
                          !stability_.slips(rollout_.last_step(), still_, params));
}

/// Along one straight line, with shorter steps wherever a longer one is refused.
bool Regrasper::follow(Path& path, std::span<const double> to, const JointMask& mobile,
                       const SteeringParams& params) {
  constexpr double kLongest = 0.2;  // [units]
  // A limb that its actuators cannot take any farther would otherwise go on trying for ever.
  constexpr int kMostTries = 100;
  double stride = kLongest;
  for (int tries = 0; tries < kMostTries && stride > kLongest / 20; ++tries) {
    double distance = 0;
    for (int j = 0; j < model_.nu(); ++j) {
      const double unit = scales_.unit[model_.nv_objects() + j];
      if (mobile[j]) distance = std::max(distance, std::abs(to[j] - rollout_.u()[j]) / unit);
    }
    const double share = distance > stride ? stride / distance : 1;
    for (int j = 0; j < model_.nu(); ++j)
      u_[j] = std::lerp(rollout_.u()[j], to[j], mobile[j] ? share : 0);
    if (!advance(path)) {
      stride = share * distance / 2;
    } else if (!stays_firm(params)) {
      return false;
    } else if (share == 1) {
      return true;
    } else {
      stride = std::min(1.5 * stride, kLongest);
    }
  }
  return false;
}

bool Regrasper::gait(Path& path, std::span<const double> to, const JointMask& mobile,
                     const SteeringParams& params, Random& random) {
  route_.start_from(path, path.last());
  if (!transits_.connect(route_, to, mobile, /*cleanly=*/false, random)) return false;
  transits_.shorten(route_, mobile, 1);
  rollout_.reset(path.q(path.last()), path.u(path.last()));
  for (int k = 1; k < route_.size(); ++k) {
    if (!follow(path, route_.u(k), mobile, params)) return false;
  }
  return true;
}

}  // namespace dexplan
