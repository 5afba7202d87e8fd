#pragma once

#include <Eigen/Core>
#include <vector>

#include "planning/paper/local_metric.h"

namespace dexplan {

/// Many nodes' local metrics, side by side in single precision, so that SIMD can scan them all.
class MetricTable {
 public:
  explicit MetricTable(const Model& model);

  /// Nodes are numbered in the order that they are added.
  void add(const LocalMetric& metric);
  /// The node whose LocalMetric::distance() is least, to about one part in ten thousand.
  int nearest(const Goal& target);

 private:
  static constexpr int kWidth = 16;
  using Lanes = Eigen::Array<float, kWidth, 1>;

  /// Overwrites error_ with Goal::residual() from each of a block's centres.
  void find_errors(const Lanes* centres, const Goal& target);

  const Model& model_;
  int rows_;  ///< Of a block: the objects' coordinates, then a triangle of the whitening matrix.
  int size_ = 0;
  std::vector<Lanes> blocks_, error_;
};

}  // namespace dexplan
