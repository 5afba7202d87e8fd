#include "grasp/support.h"

#include <algorithm>

namespace dexplan {
namespace {

// Stiffnesses, as multiples of the force that moves the objects over the length that it moves them.
constexpr double kHoldSpring = 10;
constexpr double kGuessedDrag = 0.3;
constexpr double kLeastDrag = 0.05;

/// Inverts a symmetric positive definite matrix in place, by Gauss-Jordan elimination.
void invert_in_place(std::span<double> A, int n) {
  for (int k = 0; k < n; ++k) {
    const double pivot = 1 / A[k * n + k];
    A[k * n + k] = 1;
    for (int j = 0; j < n; ++j) A[k * n + j] *= pivot;
    for (int i = 0; i < n; ++i) {
      const double factor = A[i * n + k];
      if (i == k || factor == 0) continue;
      A[i * n + k] = 0;
      for (int j = 0; j < n; ++j) A[i * n + j] -= factor * A[k * n + j];
    }
  }
}

}  // namespace

SupportModel::SupportModel(const Model& model, const Scales& scales)
    : model_(&model),
      scales_(&scales),
      n_(model.nv_objects()),
      stiffness_(static_cast<std::size_t>(n_) * n_),
      compliance_(stiffness_.size()),
      bias_(n_),
      jacobian_(model.nv()) {}

cone::Problem SupportModel::pose(const Step& step, std::span<const StickingContact> holds,
                                 std::span<const double> motion, double stride) {
  const cone::Program& full = step.program();
  length_ = stride * scales_->size;
  force_ = scales_->weight + scales_->object_stiffness * length_;
  program_.reset(n_);
  for (std::size_t c = 0; c < full.cones.size(); ++c) {
    const Contact& contact = step.contacts()[c];
    if (!is_support(*model_, contact) || contact.distance > 2 * length_) continue;
    const cone::Cone& cone = full.cones[c];
    std::ranges::copy(full.columns_of(cone),
                      program_.add_cone(cone.group, cone.columns, cone.offset).begin());
  }
  for (int i = 0; i < n_; ++i) {
    for (int j = i; j < n_; ++j) {
      stiffness_[i * n_ + j] = stiffness_[j * n_ + i] =
          j <= full.band[i] ? full.H[i * full.n + j] : 0;
    }
  }
  guessed_ = motion.empty() && !program_.cones.empty();
  if (program_.cones.empty() || guessed_) return {};

  program_.H = stiffness_;
  std::ranges::fill(program_.band, n_ - 1);
  for (int i = 0; i < n_; ++i) program_.g[i] = step.load(i);
  std::copy_n(motion.begin(), n_, program_.guess.begin());
  double load = force_;
  for (const StickingContact& hold : holds) {
    add_spring(step, hold, motion);
    load = std::max(load, norm(hold.force));
  }
  // Shared among the contacts, the barrier lifts the objects by a tenth of a stride.
  const auto contacts = static_cast<double>(program_.cones.size());
  program_.barrier = 0.1 * force_ * length_ / contacts;
  program_.primal_scale = 0.3 * length_;
  program_.dual_scale = load / contacts;
  return {&program_, &solution_};
}

/// Applies a hold's last force, and a spring that draws its point along the motion.
void SupportModel::add_spring(const Step& step, const StickingContact& hold,
                              std::span<const double> motion) {
  const double spring = kHoldSpring * force_ / length_;
  const std::span<const int> columns = step.program().cones[hold.contact].columns;
  step.placement().contact_jacobian(step.contacts()[hold.contact],
                                    std::span(jacobian_).first(columns.size()));
  const auto count = std::ranges::lower_bound(columns, n_) - columns.begin();
  Vec3 pull = hold.force;
  for (int k = 0; k < count; ++k) pull += (spring * motion[columns[k]]) * jacobian_[k];
  for (int k = 0; k < count; ++k) {
    program_.g[columns[k]] += dot(jacobian_[k], pull);
    for (int l = k; l < count; ++l) {
      program_.H[columns[k] * n_ + columns[l]] += spring * dot(jacobian_[k], jacobian_[l]);
    }
  }
}

/// Adds the linearised force of one of the solved step's contacts.
void SupportModel::add_contact(std::size_t index) {
  const cone::Cone& cone = program_.cones[index];
  const auto G = program_.columns_of(cone);
  const auto& rows = solution_.stiffness[index];
  const Mat3 D{to_vec3(rows[0]), to_vec3(rows[1]), to_vec3(rows[2])};
  const Vec3 moved = to_vec3(program_.slack(cone, solution_.x)) - to_vec3(cone.offset);
  const Vec3 unmoved_force = to_vec3(solution_.z[index]) + D * moved;
  for (std::size_t k = 0; k < G.size(); ++k) {
    const Vec3 DG = D * to_vec3(G[k]);
    bias_[cone.columns[k]] -= dot(to_vec3(G[k]), unmoved_force);
    for (std::size_t l = 0; l < G.size(); ++l) {
      stiffness_[cone.columns[k] * n_ + cone.columns[l]] += dot(DG, to_vec3(G[l]));
    }
  }
}

void SupportModel::linearize(const Step& step, std::span<const double> wanted) {
  const auto drag = [&](int i) {
    return force_ / length_ * std::pow(scales_->size / scales_->unit[i], 2);
  };
  for (int i = 0; i < n_; ++i) {
    bias_[i] = guessed_ ? 0 : -step.load(i);

    if (wanted[i] != 0 && step.friction(i) > 0)
      bias_[i] += std::copysign(step.friction(i), wanted[i]);
    if (guessed_) stiffness_[i * n_ + i] += kGuessedDrag * drag(i);
  }
  for (std::size_t c = 0; c < program_.cones.size() && !guessed_; ++c) add_contact(c);
  compliance_ = stiffness_;
  for (int i = 0; i < n_; ++i) compliance_[i * n_ + i] += kLeastDrag * drag(i);
  invert_in_place(compliance_, n_);
}

}  // namespace dexplan
