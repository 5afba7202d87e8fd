#pragma once

#include <array>
#include <span>
#include <vector>

#include "model/scales.h"

namespace dexplan {

/// A k-d tree over the objects' poses, which offers a bounded number of nodes near a query. So a
/// search's iterations stay as quick when its tree grows large.
class NodeIndex {
 public:
  /// Up to this many nodes, near() gives them all.
  static constexpr int kMostCandidates = 1024;

  NodeIndex(const Model& model, const Scales& scales) : model_(model), scales_(scales) {}

  void clear() { splits_.clear(); }
  /// Nodes are numbered in the order that they are added.
  void add(std::span<const double> q);
  /// The result lasts until the next call.
  std::span<const int> near(std::span<const double> q);

 private:
  struct Split {
    int axis = 0;
    double value = 0;
    std::array<int, 2> children{-1, -1};  ///< Below and above the value.
  };

  void embed(std::span<const double> q);
  int side(const Split& split) const { return point_[split.axis] >= split.value ? 1 : 0; }

  const Model& model_;
  const Scales& scales_;
  std::vector<Split> splits_;
  std::vector<double> point_;
  std::vector<int> found_;
  std::vector<std::pair<double, int>> queue_;
};

}  // namespace dexplan
