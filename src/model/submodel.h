#pragma once

#include <span>
#include <vector>

#include "model/model.h"

namespace dexplan {

/// Which objects of a model keep their joints. The rest are welded to the world where they are.
struct ObjectSelection {
  std::vector<int> moving;      ///< Instances.
  std::vector<int> absent;      ///< Those that touch nothing.
  bool without_robots = false;  ///< Whether their moving links touch nothing.
  /// An instance that is welded to the body of this link instead, and touches nothing on or below
  /// it.
  int carried = -1;
  int carrier_link = -1;
};

/// A model in which most objects stand still, so that a question can be asked of one. Its
/// instances, links, geoms and commands have the same indices as the whole model's.
class Submodel {
 public:
  Submodel(const Model& whole, std::span<const double> q, const ObjectSelection& selection);

  const Model& model() const { return model_; }
  /// The part of a whole configuration that it has.
  std::vector<double> narrow(std::span<const double> whole) const;
  /// The whole configuration, with the welded objects as they were when it was made.
  std::vector<double> widen(std::span<const double> q) const;
  /// The whole model's displacement for each of its own.
  const std::vector<int>& displacements() const { return displacements_; }

 private:
  void take_joints(const Model& whole, const ObjectSelection& selection, std::vector<int>& places);

  Model model_;
  std::vector<double> whole_q_;
  std::vector<int> coordinates_, displacements_;
};

/// Whether a body is another, or is carried by it.
bool is_below(const Model& model, int body, int top);

}  // namespace dexplan
