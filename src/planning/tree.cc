#include "planning/tree.h"

#include <algorithm>

#include "base/spans.h"
#include "trajectory/rules.h"

namespace dexplan {

Tree::Tree(const Model& model, const Scales& scales, double gamma)
    : model_(model),
      scales_(scales),
      gamma_(gamma),
      knots_(model),
      index_(model, scales),
      delta_(model.nv_objects()) {}

void Tree::clear() {
  nodes_.clear();
  index_.clear();
  knots_.truncate(0);
  reach_.clear();
  factors_.clear();
}

std::span<const double> Tree::matrix(const std::vector<double>& all, int index) const {
  const std::size_t entries = delta_.size() * delta_.size();
  return std::span(all).subspan(index * entries, entries);
}

int Tree::add(int parent, int iteration, std::span<const double> reach) {
  const int n = model_.nv_objects();
  Node added{parent, nodes_.empty() ? 0 : nodes_.back().knot + 1, knots_.last(), iteration};
  for (int k = added.first_knot; k <= added.knot && parent >= 0; ++k) {
    added.regrasp |= knots_.kind(k) == SegmentKind::kTransit;
  }
  nodes_.push_back(added);
  index_.add(knots_.q(added.knot));
  reach_.insert(reach_.end(), reach.begin(), reach.end());
  factors_.resize(reach_.size());
  const std::span<double> S = std::span(reach_).last(reach.size());
  const std::span<double> L = std::span(factors_).last(reach.size());
  for (int i = 0; i < n; ++i) {
    S[i * n + i] += gamma_;
    for (int j = 0; j <= i; ++j) {
      double sum = S[i * n + j];
      for (int k = 0; k < j; ++k) sum -= L[i * n + k] * L[j * n + k];
      L[i * n + j] = i == j ? std::sqrt(sum) : sum / L[j * n + j];
    }
  }
  return size() - 1;
}

int Tree::nearest(const Goal& target, bool regrasp, bool to_goal, bool releasable) {
  const int n = model_.nv_objects();
  int best = -1;
  double least = kInfinity;
  for (const int index : index_.near(target.q)) {
    const Node& node = nodes_[index];
    if (releasable && node.held) continue;
    target.residual(model_, q(index), delta_);
    const auto L = matrix(factors_, index);
    double squared = 0;
    double plain = 0;
    for (int i = 0; i < n; ++i) {
      delta_[i] /= scales_.unit[i];
      plain += delta_[i] * delta_[i];
      if (regrasp) continue;
      for (int k = 0; k < i; ++k) delta_[i] -= L[i * n + k] * delta_[k];
      delta_[i] /= L[i * n + i];
      squared += delta_[i] * delta_[i];
    }
    const double penalty = (to_goal ? node.goal_penalty : node.penalty)[regrasp];
    // The offset lets a penalty tell even on a node that is almost at the target.
    constexpr double kOffset = 0.3;  // [units]
    const double distance = (std::sqrt(plain) + std::sqrt(squared) / 2 + kOffset) * (1 + penalty);
    if (distance < least) {
      least = distance;
      best = index;
    }
  }
  return best;
}

Path Tree::path_to(int index) const {
  std::vector<int> chain;
  for (; index >= 0; index = nodes_[index].parent) chain.push_back(index);
  Path path(model_);
  std::ranges::reverse(chain);
  for (const int i : chain) {
    path.append(knots_, nodes_[i].first_knot, nodes_[i].knot + 1);
  }
  return path;
}

SearchTree Tree::describe(int end) const {
  const int n = model_.nv_objects();
  SearchTree tree{.q = Matrix(size(), model_.nq()), .reach = Matrix(size(), n * n)};
  for (int index = 0; index < size(); ++index) {
    const Node& node = nodes_[index];
    tree.parent.push_back(node.parent);
    tree.iteration.push_back(node.iteration);
    tree.regrasp.push_back(node.regrasp);
    tree.q.row(index) = as_vector(q(index));
    for (int k = 0; k < n * n; ++k) {
      tree.reach(index, k) = matrix(reach_, index)[k] * scales_.unit[k / n] * scales_.unit[k % n];
    }
  }
  for (; end >= 0; end = nodes_[end].parent) tree.path.push_back(end);
  std::ranges::reverse(tree.path);
  return tree;
}

}  // namespace dexplan
