#include "search/regrasp.h"

#include <algorithm>

#include "model/kinematics.h"
#include "optimize/steer.h"

namespace dexplan {

Regrasper::Regrasper(const Model& model, const Scales& scales, cone::Solver& solver)
    : model_(model),
      scales_(scales),
      solver_(solver),
      care_(model, scales),
      all_joints_(model.nu(), 1),
      rollout_(model),
      poser_(model, scales),
      grip_(model, scales),
      transits_(model, scales),
      route_(model),
      u_(model.nu()),
      error_(model.nv_objects()),
      start_(model.nq()) {
  for (int v = 0; v < model.nv_objects(); ++v) weights_.push_back(1 / scales.unit[v]);
}

/// Steps to the command u_, unless that would break a rule.
bool Regrasper::advance(Path& path) {
  clamp_command(model_, u_);
  if (rollout_.advance(u_, solver_) != Refusal::kNone) return false;
  path.push(SegmentKind::kContact, rollout_.q(), rollout_.u());
  return true;
}

/// One step in which two holds or more move the objects to close error_.
bool Regrasper::hold_step(Path& path, const GripStyle& style) {
  grip_.observe(rollout_.step(), style);
  if (!grip_.choose(rollout_.step(), error_, weights_, style, solver_)) return false;
  grip_.command(rollout_.step(), u_);
  return grip_.holds() >= 2 && advance(path);
}

/// Lowers the objects to where they would fall, since a ball that drops a millimetre rolls away.
bool Regrasper::set_down(Path& path) {
  constexpr int kMostSteps = 4;
  constexpr double kHighest = 0.15;   // [units]
  constexpr double kOvershoot = 1.3;  // Since a step closes only part of its error.
  const GripStyle style{.step = kHighest / 3,
                        .friction = Care::kRollingFriction * GripStyle{}.friction};
  grip_.start();
  for (int k = 0; !rollout_.objects_rest(solver_); ++k) {
    if (k == kMostSteps || scaled_norm(scales_, rollout_.fall()) > kHighest) return false;
    std::ranges::transform(rollout_.fall(), error_.begin(),
                           [](double x) { return kOvershoot * x; });
    if (!hold_step(path, style)) return false;
  }
  return true;
}

bool Regrasper::release(Path& path, const GripStyle& style) {
  constexpr int kMostSteps = 10;
  constexpr double kBackOff = 1e-3;  // [m] In each step.
  rollout_.reset(path.q(path.last()), path.u(path.last()));
  if (care_.could_roll(rollout_.step(), style)) return set_down(path);
  for (int k = 0; !rollout_.objects_rest(solver_); ++k) {
    poser_.set(rollout_.q());
    poser_.avoid(kBackOff, 2 * kBackOff);
    poser_.move(0.1);
    std::ranges::copy(poser_.q().last(u_.size()), u_.begin());
    if (k == kMostSteps || !advance(path)) return false;
  }
  return true;
}

bool Regrasper::could_roll(std::span<const double> q, const GripStyle& style) {
  if (care_.applies(style)) rollout_.step().find_contacts(q);
  return care_.could_roll(rollout_.step(), style);
}

bool Regrasper::transit(Path& path, std::span<const double> to, const GripStyle& style,
                        Random& random) {
  return transits_.connect(path, to, all_joints_, could_roll(to, style), random);
}

bool Regrasper::unload(Path& path, const JointMask& mobile, const GripStyle& style) {
  constexpr int kSteps = 2;
  constexpr double kMostDrift = 0.05;  // [units]
  std::ranges::copy(path.q(path.last()), start_.begin());
  rollout_.reset(start_, path.u(path.last()));
  grip_.start();
  for (int j = 0; j < model_.nu(); ++j) {
    if (mobile[j]) grip_.let_go(model_.nv_objects() + j);
  }
  std::ranges::fill(error_, 0);
  for (int k = 0; k < kSteps; ++k) {
    if (!hold_step(path, style)) return false;
    difference(model_, rollout_.q(), start_, error_);
    if (scaled_norm(scales_, error_) > kMostDrift) return false;
  }
  return true;
}

/// Along one straight line, with shorter steps wherever a longer one is refused.
bool Regrasper::follow(Path& path, std::span<const double> to, const JointMask& mobile) {
  constexpr double kLongest = 0.2;  // [units]
  for (double stride = kLongest; stride > kLongest / 20;) {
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
    } else if (share == 1) {
      return true;
    } else {
      stride = std::min(1.5 * stride, kLongest);
    }
  }
  return false;
}

bool Regrasper::walk(Path& path, std::span<const double> to, const JointMask& mobile,
                     Random& random) {
  route_.start_from(path, path.last());
  if (!transits_.connect(route_, to, mobile, /*cleanly=*/false, random)) return false;
  transits_.shorten(route_, mobile, 1);
  rollout_.reset(path.q(path.last()), path.u(path.last()));
  for (int k = 1; k < route_.size(); ++k) {
    if (!follow(path, route_.u(k), mobile)) return false;
  }
  return true;
}

}  // namespace dexplan
