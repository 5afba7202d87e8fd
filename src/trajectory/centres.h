#pragma once

#include <span>
#include <vector>

#include "dexplan/types.h"
#include "model/model.h"

namespace dexplan {

/// The objects' centres of mass, whose acceleration tells whether a plan is quasi-static. Without
/// gravity there is nothing to compare that with, and so there are none.
class ObjectCentres {
 public:
  ObjectCentres(const Model& model, std::span<const double> start);

  /// Three for each body.
  int size() const { return static_cast<int>(centres_.size()); }
  /// [m] It lasts until the next call.
  const Vector& at(std::span<const double> q);
  /// Whether a plan's knot is among the first, at which an object that starts in mid-air falls.
  bool is_exempt(std::size_t knot) const { return starts_falling_ && knot < 3; }

 private:
  const Model& model_;
  std::vector<Pose> X_WB_;
  Vector centres_;
  bool starts_falling_;
};

}  // namespace dexplan
