#include "search/poser.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {

Poser::Poser(const Model& model, const Scales& scales)
    : model_(model),
      scales_(scales),
      placement_(model),
      q_(model.nq()),
      step_(model.nu()),
      free_step_(model.nu()),
      jacobian_(model.nv()) {}

void Poser::set(std::span<const double> q, std::span<const char> mobile) {
  mobile_ = mobile;
  std::ranges::copy(q, q_.begin());
  placement_.set(q_);
  rows_.clear();
  rows_values_.clear();
}

std::span<double> Poser::add_row(double target, bool one_sided, double softness) {
  rows_.push_back({0, model_.nu(), target, one_sided, softness});
  rows_values_.resize(rows_values_.size() + step_.size(), 0);
  return values(rows_.size() - 1);
}

void Poser::pull(int body, const Vec3& p_W, const Vec3& direction, double distance) {
  constexpr double kSoftness = 0.05;  // [sizes^2] So that a pull yields to a contact.
  const std::span<double> row = add_row(distance, false, kSoftness);
  for (int b = body; b > 0; b = model_.bodies[b].parent) {
    const Body& joint = model_.bodies[b];
    const Vec3 motion = joint_twist(joint, placement_.X_WB()[b], 0, p_W).linear;
    row[joint.iv - model_.nv_objects()] += joint.multiplier * dot(direction, motion);
  }
}

double Poser::avoid(double clearance, double margin) {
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
    const double wanted = self ? std::min(clearance, 1e-3) : clearance;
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

double Poser::move(double limit) {
  constexpr int kSweeps = 6;
  const int objects = model_.nv_objects();
  const int nu = model_.nu();
  const std::span<double> joints = std::span(q_).last(nu);
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    Row& row = rows_[r];
    const std::span<double> entries = values(r);
    for (std::size_t j = 0; j < mobile_.size(); ++j) entries[j] *= mobile_[j];
    while (row.first < row.end && entries[row.first] == 0) ++row.first;
    while (row.first < row.end && entries[row.end - 1] == 0) --row.end;
    double squared = 0;
    for (int j = row.first; j < row.end; ++j) {
      entries[j] *= scales_.unit[objects + j];
      squared += entries[j] * entries[j];
    }
    row.softness *= scales_.size * scales_.size;
    row.gain = 1 / (squared + row.softness);
  }
  // Projected Gauss-Seidel on the forces. The step is what they ask for, cut to the limits.
  std::ranges::fill(step_, 0);
  std::ranges::fill(free_step_, 0);
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      Row& row = rows_[r];
      const std::span<double> entries = values(r);
      double error = row.target - row.softness * row.force;
      for (int j = row.first; j < row.end; ++j) error -= entries[j] * step_[j];
      const double change =
          row.one_sided ? std::max(row.gain * error, -row.force) : row.gain * error;
      if (change == 0) continue;
      row.force += change;
      for (int j = row.first; j < row.end; ++j) {
        const Dof& dof = model_.dofs[objects + j];
        const double unit = scales_.unit[objects + j];
        free_step_[j] += change * entries[j];
        step_[j] = std::max(std::min(free_step_[j], (dof.upper - joints[j]) / unit),
                            (dof.lower - joints[j]) / unit);
      }
    }
  }
  double largest = 0;
  for (const double entry : step_) largest = std::max(largest, std::abs(entry));
  const double share = largest > limit ? limit / largest : 1;
  for (int j = 0; j < nu; ++j) {
    const Dof& dof = model_.dofs[objects + j];
    joints[j] =
        std::clamp(joints[j] + share * step_[j] * scales_.unit[objects + j], dof.lower, dof.upper);
  }
  placement_.set(q_);
  rows_.clear();
  rows_values_.clear();
  return share * largest;
}

}  // namespace dexplan
