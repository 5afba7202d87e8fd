#pragma once

#include <algorithm>
#include <map>
#include <span>
#include <vector>

#include "model/model.h"

namespace dexplan {

/// How far apart two configurations are.
struct Separation {
  double position = 0;  ///< [m] Euclidean over one model's sliders; the largest of any model.
  double angle = 0;     ///< [rad] The largest of any hinge or free rotation.

  /// The larger of the two, each as a share of its limit.
  double share_of(const Separation& limit) const {
    return std::max(position / limit.position, angle / limit.angle);
  }
};

/// The size of a displacement, or of its first entries.
Separation separation(const Model& model, std::span<const double> delta);

/// A set of configurations to reach.
struct Goal {
  std::vector<double> q;  ///< nq: one of them.
  /// nv_objects: whether this displacement matters. A free rotation's three go together.
  std::vector<bool> aimed;
  Separation tolerance;  ///< For each object.
  /// The robots' joints that must end at their values in q, as indices into a command.
  std::vector<int> joints;

  /// Overwrites `delta` (nv_objects) with the objects' displacement from a configuration to the
  /// goal: zero where it does not matter, and the shorter way round on an unlimited hinge.
  void residual(const Model& model, std::span<const double> from, std::span<double> delta) const;
  /// The size of the residual, which it leaves in `delta`.
  Separation error(const Model& model, std::span<const double> from, std::span<double> delta) const;
  /// How far the robots' joints are from where they must end.
  Separation joint_error(const Model& model, std::span<const double> from) const;

  /// What it asks of one instance.
  Goal only(const Model& model, int instance) const;

  /// The coordinates that it names.
  std::map<std::string, double> by_name(const Model& model) const;
  /// Whether it says anything of one of the model's instances.
  bool names(const Model& model, int instance) const;
  bool names_an_object() const { return std::ranges::count(aimed, true) > 0; }
  bool is_empty() const { return !names_an_object() && joints.empty(); }
};

}  // namespace dexplan
