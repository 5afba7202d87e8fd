#include "trajopt/horizon_qp.h"

#include <Eigen/Cholesky>
#include <algorithm>

namespace dexplan {

void HorizonQp::reset() {
  const Eigen::Index size = stages.front().F.cols();
  work_.resize(stages.size() + 1);
  for (std::size_t t = 0; t < stages.size(); ++t) {
    work_[t].v.setZero(size);
    work_[t].stretched.setConstant(2 * stages[t].R.size() + stages[t].b.size(), false);
  }
  work_.back().P.setZero(size, size);
  work_.back().p.setZero(size);
  stale_ = static_cast<int>(stages.size()) - 1;
}

/// Adds the stretched springs to M and m. The upper bounds' come first, then the lower, then C's.
void HorizonQp::add_springs(int stage) {
  const QpStage& s = stages[stage];
  const auto& stretched = work_[stage].stretched;
  const Eigen::Index m = s.R.size();
  for (Eigen::Index j = 0; j < m; ++j) {
    if (!stretched[j] && !stretched[m + j]) continue;
    M_(j, j) += s.stiffness[j];
    m_[j] -= s.stiffness[j] * (stretched[j] ? s.upper[j] : s.lower[j]);
  }
  for (Eigen::Index r = 0; r < s.b.size(); ++r) {
    if (!stretched[2 * m + r]) continue;
    M_.noalias() += s.C.row(r).transpose() * s.C.row(r);
    m_ -= s.b[r] * s.C.row(r).transpose();
  }
}

void HorizonQp::factorize(int stage) {
  const QpStage& s = stages[stage];
  const Work& next = work_[stage + 1];
  Work& work = work_[stage];
  const Eigen::Index m = s.R.size();
  const Eigen::Index n = s.c.size();

  // The cost from the next state on, as a function of v.
  work.P = next.P;
  work.P.bottomRightCorner(n, n) += s.Q;
  T_.noalias() = work.P.rightCols(n) * s.F;
  T_.leftCols(m) += work.P.leftCols(m);
  M_.noalias() = s.F.transpose() * T_.bottomRows(n);
  M_.topRows(m) += T_.topRows(m);
  y_.noalias() = work.P.rightCols(n) * s.c;
  y_ += next.p;
  y_.tail(n) += s.q;
  m_.noalias() = s.F.transpose() * y_.tail(n);
  m_.head(m) += y_.head(m) + s.R.cwiseProduct(s.d);
  M_.diagonal().head(m) += s.R + s.damping;
  add_springs(stage);

  // Eliminating u leaves a function of u_before and x.
  work.L = M_.topLeftCorner(m, m);
  const Eigen::LLT<Eigen::Ref<Matrix>> factor(work.L);
  work.W = M_.topRows(m);
  work.W.leftCols(m) = (-s.R).asDiagonal();
  work.w = m_.head(m);
  factor.matrixL().solveInPlace(work.W);
  factor.matrixL().solveInPlace(work.w);
  work.P.setZero();
  work.P.diagonal().head(m) = s.R;
  work.P.bottomRightCorner(n, n) =
      0.5 * (M_.bottomRightCorner(n, n) + M_.bottomRightCorner(n, n).transpose());
  work.P.noalias() -= work.W.transpose() * work.W;
  work.p = m_;
  work.p.head(m) = -s.R.cwiseProduct(s.d);
  work.p.noalias() -= work.W.transpose() * work.w;
}

/// Fills in each stage's trial under the factorisation's policy, or else its v under its own input.
void HorizonQp::roll_out(int first, bool by_policy) {
  const Eigen::Index m = u_before_.size();
  y_.resize(m + x_.size());
  y_ << u_before_, x_;
  for (int t = first; t < std::ssize(stages); ++t) {
    const QpStage& s = stages[t];
    Work& work = work_[t];
    if (by_policy) {
      next_ = -work.w;
      next_.noalias() -= work.W * y_;
      work.L.transpose().triangularView<Eigen::Upper>().solveInPlace(next_);
    }
    Vector& v = by_policy ? work.trial : work.v;
    y_.head(m) = by_policy ? next_.head(m) : v.head(m);
    v = y_;
    y_.tail(x_.size()).noalias() = s.F * v;
    y_.tail(x_.size()) += s.c;

    Vector& excess = by_policy ? work.trial_excess : work.excess;
    excess.resize(work.stretched.size());
    excess.head(m) = s.stiffness.cwiseSqrt().cwiseProduct(v.head(m) - s.upper);
    excess.segment(m, m) = s.stiffness.cwiseSqrt().cwiseProduct(s.lower - v.head(m));
    if (s.b.size() == 0) continue;
    excess.tail(s.b.size()).noalias() = s.C * v;
    excess.tail(s.b.size()) -= s.b;
  }
}

/// The cost without the springs, at a share of the way from v to the trial.
double HorizonQp::smooth_cost(int first, double share) {
  double cost = 0;
  y_ = u_before_;
  for (int t = first; t < std::ssize(stages); ++t) {
    const QpStage& s = stages[t];
    v_ = work_[t].v + share * (work_[t].trial - work_[t].v);
    next_ = s.c;
    next_.noalias() += s.F * v_;
    m_.noalias() = s.Q * next_;
    cost += next_.dot(m_ / 2 + s.q) + s.R.dot((v_.head(y_.size()) - y_ + s.d).cwiseAbs2()) / 2;
    y_ = v_.head(y_.size());
    cost += s.damping.dot(y_.cwiseAbs2()) / 2;
  }
  return cost;
}

/// The share of the way to the trial at which the whole cost is least, by bisection on its slope.
double HorizonQp::best_share(int first) {
  const double start = smooth_cost(first, 0);
  const double end = smooth_cost(first, 1);
  const double curvature = 4 * (start + end - 2 * smooth_cost(first, 0.5));
  std::vector<std::pair<double, double>> springs;
  for (int t = first; t < std::ssize(stages); ++t) {
    const Work& work = work_[t];
    for (Eigen::Index i = 0; i < work.excess.size(); ++i) {
      if (work.excess[i] <= 0 && work.trial_excess[i] <= 0) continue;
      springs.emplace_back(work.excess[i], work.trial_excess[i] - work.excess[i]);
    }
  }
  double lower = 0;
  double upper = 1;
  for (int i = 0; i < 40; ++i) {
    const double share = (lower + upper) / 2;
    double slope = end - start + (share - 0.5) * curvature;
    for (const auto& [excess, rate] : springs) slope += rate * std::max(0.0, excess + share * rate);
    (slope < 0 ? lower : upper) = share;
  }
  return upper;
}

bool HorizonQp::solve(int first, const Vector& u_before, const Vector& x) {
  // Full steps change many springs at once, and nearly always settle, but they can cycle.
  constexpr int kFullSteps = 10;
  constexpr int kMostSteps = 200;
  u_before_ = u_before;
  x_ = x;
  for (int iteration = 0; iteration < kMostSteps; ++iteration) {
    for (; stale_ >= first; --stale_) factorize(stale_);
    roll_out(first, true);
    bool settled = true;
    for (int t = first; t < std::ssize(stages); ++t) {
      settled = settled && ((work_[t].trial_excess.array() > 0) == work_[t].stretched).all();
    }
    if (!settled && iteration == kFullSteps) {
      // The line search starts from a point that is inside the bounds.
      for (int t = first; t < std::ssize(stages); ++t) {
        auto u = work_[t].v.head(u_before.size());
        u = u.cwiseMax(stages[t].lower).cwiseMin(stages[t].upper);
      }
      roll_out(first, false);
    }
    const double share = settled || iteration < kFullSteps ? 1 : best_share(first);
    for (int t = first; t < std::ssize(stages); ++t) {
      Work& work = work_[t];
      if (share == 1) {
        work.v = work.trial;
        work.excess = work.trial_excess;
      } else {
        work.v += share * (work.trial - work.v);
        work.excess += share * (work.trial_excess - work.excess);
      }
      if (((work.excess.array() > 0) == work.stretched).all()) continue;
      work.stretched = work.excess.array() > 0;
      stale_ = t;
    }
    if (settled) return true;
  }
  return false;
}

}  // namespace dexplan
