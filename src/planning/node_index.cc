#include "planning/node_index.h"

#include <algorithm>
#include <functional>
#include <numeric>

#include "model/kinematics.h"

namespace dexplan {

/// Gives the poses coordinates in which nearby poses are near, even across a full turn.
void NodeIndex::embed(std::span<const double> q) {
  point_.clear();
  for (int v = 0; v < model_.nv_objects(); ++v) {
    const Dof& dof = model_.dofs[v];
    if (dof.type == DofType::kFreeRotation) {
      const Mat3 R = to_matrix(quaternion_at(q, dof.iq));
      point_.insert(point_.end(), {R.x.x, R.x.y, R.x.z, R.y.x, R.y.y, R.y.z});
      v += 2;
    } else if (dof.type == DofType::kHinge) {
      point_.insert(point_.end(), {std::cos(q[dof.iq]), std::sin(q[dof.iq])});
    } else {
      point_.push_back(q[dof.iq] / scales_.unit[v]);
    }
  }
}

void NodeIndex::add(std::span<const double> q) {
  embed(q);
  const int added = static_cast<int>(splits_.size());
  int axis = 0;
  for (int at = 0; at < added;) {
    Split& split = splits_[at];
    int& child = split.children[side(split)];
    if (child < 0) child = added;
    axis = (split.axis + 1) % static_cast<int>(point_.size());
    at = child;
  }
  splits_.push_back({axis, point_[axis]});
}

std::span<const int> NodeIndex::near(std::span<const double> q) {
  if (splits_.size() <= kMostCandidates) {
    found_.resize(splits_.size());
    std::iota(found_.begin(), found_.end(), 0);
    return found_;
  }
  // Best bin first (Beis and Lowe, 1997): descend, and return to the branches passed most narrowly.
  embed(q);
  found_.clear();
  queue_.assign(1, {0, 0});
  while (!queue_.empty() && found_.size() < kMostCandidates) {
    std::ranges::pop_heap(queue_, std::greater{});
    auto [squared, at] = queue_.back();
    queue_.pop_back();
    for (; at >= 0; at = splits_[at].children[side(splits_[at])]) {
      found_.push_back(at);
      const Split& split = splits_[at];
      const int other = split.children[1 - side(split)];
      if (other < 0) continue;
      queue_.emplace_back(squared + std::pow(point_[split.axis] - split.value, 2), other);
      std::ranges::push_heap(queue_, std::greater{});
    }
  }
  return found_;
}

}  // namespace dexplan
