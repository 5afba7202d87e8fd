#pragma once

#include <span>
#include <vector>

#include "dexplan/plan.h"
#include "trajectory/rules.h"

namespace dexplan {

/// Knots without times, as the search builds them. Each holds a configuration, the command in force
/// there, and how it was reached from the knot before. It keeps its memory when it shrinks.
class Path {
 public:
  explicit Path(const Model& model) : nq_(model.nq()), nu_(model.nu()) {}

  int size() const { return static_cast<int>(kinds_.size()); }
  int last() const { return size() - 1; }
  std::span<const double> q(int k) const { return knot(k).first(nq_); }
  std::span<const double> u(int k) const { return knot(k).last(nu_); }
  SegmentKind kind(int k) const { return kinds_[k]; }

  /// The arguments must not point into this path.
  void push(SegmentKind kind, std::span<const double> q, std::span<const double> u) {
    values_.insert(values_.end(), q.begin(), q.end());
    values_.insert(values_.end(), u.begin(), u.end());
    kinds_.push_back(kind);
  }
  /// A knot at which the robots are where they were told to be.
  void push_transit(std::span<const double> q) { push(SegmentKind::kTransit, q, q.last(nu_)); }
  /// Appends another path's knots, from `first` up to but not including `end`.
  void append(const Path& other, int first, int end) {
    for (int k = first; k < end; ++k) push(other.kind(k), other.q(k), other.u(k));
  }
  void truncate(int count) {
    values_.resize(count * width());
    kinds_.resize(count);
  }
  /// Leaves just one knot of another path.
  void start_from(const Path& other, int k) {
    truncate(0);
    append(other, k, k + 1);
  }

 private:
  std::size_t width() const { return nq_ + nu_; }
  std::span<const double> knot(int k) const { return {values_.data() + k * width(), width()}; }

  std::size_t nq_;
  std::size_t nu_;
  std::vector<double> values_;
  std::vector<SegmentKind> kinds_;
};

/// [steps per time step] How fast to run a contact segment, so many steps from its nearer end.
double gentle_pace(double steps_from_rest);

/// Splits a path into segments, and times them within the joints' velocity limits. A transit gains
/// knots along its lines, so as to start and stop smoothly.
std::vector<Segment> to_segments(const Model& model, const Path& path);

/// From a path's last knot to the scene's goal.
Separation error_at_end(const SceneData& scene, const Path& path);

/// An unverified plan that follows a path.
Plan to_plan(const SceneData& scene, const Path& path, std::uint64_t seed);

}  // namespace dexplan
