#include "grasp/differential_ik.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

#include "model/kinematics.h"

namespace dexplan {

DifferentialIk::DifferentialIk(const Model& model, const Scales& scales)
    : model_(model),
      scales_(scales),
      placement_(model),
      q_(model.nq()),
      normal_(model.nu(), model.nu()),
      step_(model.nu()),
      stops_(model.nu()),
      jacobian_(model.nv()) {}

void DifferentialIk::set(std::span<const double> q, std::span<const char> mobile) {
  mobile_ = mobile;
  std::ranges::copy(q, q_.begin());
  placement_.set(q_);
  rows_.clear();
  rows_values_.clear();
}

std::span<double> DifferentialIk::add_row(double target, bool one_sided, double softness) {
  rows_.push_back({0, model_.nu(), target, one_sided, softness});
  rows_values_.resize(rows_values_.size() + stops_.size(), 0);
  return values(rows_.size() - 1);
}

void DifferentialIk::pull(int body, const Vec3& p_W, const Vec3& direction, double distance) {
  constexpr double kSoftness = 0.05;  // [sizes^2] So that a pull yields to a contact.
  const std::span<double> row = add_row(distance, false, kSoftness);
  for (int b = body; b > 0; b = model_.bodies[b].parent) {
    const Body& joint = model_.bodies[b];
    if (joint.iv < model_.nv_objects()) continue;
    const Vec3 motion = joint_twist(joint, placement_.X_WB()[b], 0, p_W).linear;
    row[joint.iv - model_.nv_objects()] += placement_.rate(joint) * dot(direction, motion);
  }
}

double DifferentialIk::avoid(double clearance, double margin, bool objects_only) {
  placement_.find_contacts(margin, contacts_, Points::kNearest);
  double shortfall = 0;
  for (const Contact& contact : contacts_) {
    const ClusterPair& pair = model_.cluster_pairs[contact.cluster_pair];
    const auto moves = [&](const JointTerm& term) {
      const int j = model_.bodies[term.body].iv - model_.nv_objects();
      return j >= 0 && (mobile_.empty() || mobile_[j]);
    };
    if (std::ranges::none_of(pair.terms, moves)) continue;
    const auto instance = [&](int geom) { return model_.links[model_.geoms[geom].link].instance; };
    const bool self =
        instance(model_.pairs[contact.pair].a) == instance(model_.pairs[contact.pair].b);
    const bool slight = self || (objects_only && !involves(model_, pair, Role::kObject));
    const double wanted = slight ? std::min(clearance, 1e-3) : clearance;
    shortfall = std::max(shortfall, wanted - contact.distance);
    const std::vector<int>& columns = model_.groups[pair.group];
    placement_.contact_jacobian(contact, std::span(jacobian_).first(columns.size()));
    const std::span<double> row = add_row(wanted - contact.distance, true, 1e-4);
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const int j = columns[k] - model_.nv_objects();
      if (j >= 0) row[j] = dot(contact.normal, jacobian_[k]);
    }
  }
  return shortfall;
}

/// Puts the rows in units, and trims the joints that they do not move.
void DifferentialIk::scale_rows() {
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    Row& row = rows_[r];
    const std::span<double> entries = values(r);
    for (std::size_t j = 0; j < mobile_.size(); ++j) entries[j] *= mobile_[j];
    while (row.first < row.end && entries[row.first] == 0) ++row.first;
    while (row.first < row.end && entries[row.end - 1] == 0) --row.end;
    for (int j = row.first; j < row.end; ++j) entries[j] *= scales_.unit[model_.nv_objects() + j];
    row.softness *= scales_.size * scales_.size;
    row.active = !row.one_sided || row.target > 0;
  }
}

/// Damped least squares on the rows that act. An arm's wrist is far weaker than its shoulder, so
/// an iterative method would never turn it.
void DifferentialIk::solve() {
  constexpr double kRigid = 1e4;
  normal_.setIdentity();
  step_.setZero();
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    const Row& row = rows_[r];
    const std::span<const double> entries = values(r);
    for (int j = row.first; row.active && j < row.end; ++j) {
      const double scaled = entries[j] / row.softness;
      step_[j] += scaled * row.target;
      for (int i = j; i < row.end; ++i) normal_(i, j) += scaled * entries[i];
    }
  }
  for (int j = 0; j < model_.nu(); ++j) {
    if (std::isnan(stops_[j])) continue;
    step_[j] += kRigid * normal_(j, j) * stops_[j];
    normal_(j, j) *= 1 + kRigid;
  }
  Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(normal_).solveInPlace(step_);
}

/// [units] How far a joint may move.
Range DifferentialIk::room(int joint) const {
  const int v = model_.nv_objects() + joint;
  const Dof& dof = model_.dofs[v];
  const auto [lower, upper] = model_.reach(joint);
  return {(lower - q_[dof.iq]) / scales_.unit[v], (upper - q_[dof.iq]) / scales_.unit[v]};
}

bool DifferentialIk::revise(double limit) {
  bool changed = false;
  const double share = limit / std::max(step_.lpNorm<Eigen::Infinity>(), limit);
  for (int j = 0; j < model_.nu(); ++j) {
    const auto [lower, upper] = room(j);
    const double wanted = share * step_[j];
    if (!std::isnan(stops_[j]) || (wanted >= lower && wanted <= upper)) continue;
    stops_[j] = wanted < lower ? lower : upper;
    changed = true;
  }
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    Row& row = rows_[r];
    if (!row.one_sided) continue;
    double shortfall = row.target;
    for (int j = row.first; j < row.end; ++j) shortfall -= values(r)[j] * step_[j];
    changed |= std::exchange(row.active, shortfall > 0) != (shortfall > 0);
  }
  return changed;
}

double DifferentialIk::move(double limit) {
  constexpr int kMostSolves = 4;
  scale_rows();
  std::ranges::fill(stops_, std::numeric_limits<double>::quiet_NaN());
  solve();
  for (int solves = 1; solves < kMostSolves && revise(limit); ++solves) solve();
  const double largest = step_.lpNorm<Eigen::Infinity>();
  const double share = limit / std::max(largest, limit);
  for (int v = model_.nv_objects(); v < model_.nv(); ++v) {
    const Dof& dof = model_.dofs[v];
    const double moved = q_[dof.iq] + share * step_[v - model_.nv_objects()] * scales_.unit[v];
    q_[dof.iq] = model_.reach(v - model_.nv_objects()).clamp(moved);
  }
  placement_.set(q_);
  rows_.clear();
  rows_values_.clear();
  return share * largest;
}

}  // namespace dexplan
