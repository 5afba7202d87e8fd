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

  /// Marks a knot at which the robots stop, or which a step through loose contacts leads to.
  static constexpr double kUnpaced = -1;
  /// [s] For a knot of a smooth motion that needs no pause: the least time in which it is safe to
  /// come from the one before. The joints' limits may ask for more.
  double pace(int k) const { return paces_[k]; }
  void set_pace(int k, double seconds) { paces_[k] = seconds; }

  /// The arguments must not point into this path.
  void push(SegmentKind kind, std::span<const double> q, std::span<const double> u,
            double pace = kUnpaced) {
    values_.insert(values_.end(), q.begin(), q.end());
    values_.insert(values_.end(), u.begin(), u.end());
    kinds_.push_back(kind);
    paces_.push_back(pace);
  }
  /// A knot at which the robots are where they were told to be.
  void push_transit(std::span<const double> q, double pace = kUnpaced) {
    push(SegmentKind::kTransit, q, q.last(nu_), pace);
  }
  /// Appends another path's knots, from `first` up to but not including `end`.
  void append(const Path& other, int first, int end) {
    for (int k = first; k < end; ++k) push(other.kind(k), other.q(k), other.u(k), other.pace(k));
  }
  void truncate(int count) {
    values_.resize(count * width());
    kinds_.resize(count);
    paces_.resize(count);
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
  std::vector<double> paces_;
};

}  // namespace dexplan
