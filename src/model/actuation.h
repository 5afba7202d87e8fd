#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "base/range.h"

namespace dexplan {

/// A position servo, as it acts on the one coordinate that it drives.
struct Actuator {
  double stiffness = 0;           ///< [N/m or N m/rad]
  Range commands = Range::all();  ///< The positions that it can be told to hold.
  Range effort = Range::all();    ///< [N or N m] That it can exert.

  /// Its pull on a joint at q, under the command u.
  double force(double u, double q) const { return stiffness * (u - q); }
  /// How far the command must lead the joint, for it to pull so hard.
  double deflection(double force) const { return force / stiffness; }
  /// The larger of its two limits.
  double max_effort() const { return std::max(-effort.lower, effort.upper); }
  /// An effort as a share of the limit on its side.
  double load(double force) const {
    constexpr double kNone = 1e-9;  // For an actuator that only pulls one way.
    return force / (force < 0 ? std::min(effort.lower, -kNone) : std::max(effort.upper, kNone));
  }
};

/// Relates commands, joints and forces. Actuator j drives the j-th of the last coordinates.
struct Actuation {
  std::vector<Actuator> actuators;
  /// Whether plans must keep within the efforts, and some actuator has a limit.
  bool limits_effort = false;

  int size() const { return static_cast<int>(actuators.size()); }
  const Actuator& operator[](int j) const { return actuators[j]; }

  /// The driven coordinates of a configuration, which are also the command that pulls with no
  /// force.
  template <class T>
  std::span<T> joints(std::span<T> q) const {
    return q.last(actuators.size());
  }

  /// Moves a command inside its ranges, and a little more, since a command exactly on a joint's
  /// limit makes the step's program degenerate.
  void clamp(std::span<double> u) const {
    for (int j = 0; j < size(); ++j) {
      const Range& range = actuators[j].commands;
      const double inset = std::isfinite(range.width()) ? kInset * range.width() : 0;
      u[j] = std::clamp(u[j], range.lower + inset, range.upper - inset);
    }
  }

  static constexpr double kInset = 1e-3;  ///< Of a range.
};

}  // namespace dexplan
