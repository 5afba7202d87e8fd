// The change dx minimises a quadratic, whose matrix is H plus any barriers' stiffness, subject to
// what the contacts and joint limits hold. In the variables U'dx that matrix is the identity, and
// each hold is one step of Gram-Schmidt, which shows up the holds that repeat earlier ones.
#include "dynamics/sensitivity.h"

#include <algorithm>

namespace dexplan {
namespace {

Vec3 to_vec3(const cone::Triple& t) { return {t[0], t[1], t[2]}; }

/// -dz/ds on the central path, where z = barrier (s0, -s1, -s2) / (s0^2 - s1^2 - s2^2).
Mat3 barrier_stiffness(const Step& step, int index) {
  const cone::Program& program = step.program();
  const double barrier = program.barrier * program.cones[index].barrier_share;
  const Vec3 z = to_vec3(step.solution().z[index]);
  const double determinant = z.x * z.x - z.y * z.y - z.z * z.z;
  return (2 / barrier) * Mat3{z.x * z, z.y * z, z.z * z} +
         (determinant / barrier) * Mat3::diagonal({-1, 1, 1});
}

}  // namespace

void Sensitivity::factorize(const Step& step) {
  const cone::Program& program = step.program();
  const int n = program.n;
  U_.setZero(n, n);
  last_ = program.band;
  for (int i = 0; i < n; ++i) {
    for (int j = i; j <= last_[i]; ++j) U_(i, j) = program.H[i * n + j];
  }
  for (int c = 0; program.barrier > 0 && c < std::ssize(program.cones); ++c) {
    const Mat3 stiffness = barrier_stiffness(step, c);
    const auto G = program.columns_of(program.cones[c]);
    const auto columns = program.cones[c].columns;
    for (std::size_t k = 0; k < G.size(); ++k) {
      const Vec3 force = stiffness * to_vec3(G[k]);
      for (std::size_t l = k; l < G.size(); ++l) {
        U_(columns[k], columns[l]) += dot(force, to_vec3(G[l]));
      }
      last_[columns[k]] = std::max(last_[columns[k]], columns.back());
    }
  }
  for (int i = n - 1; i >= 0; --i) {
    for (int j = last_[i]; j >= i; --j) {
      double sum = U_(i, j);
      for (int k = std::min(last_[i], last_[j]); k > j; --k) sum -= U_(i, k) * U_(j, k);
      U_(i, j) = j > i ? sum / U_(j, j) : std::sqrt(std::max(sum, 1e-15 * U_(i, i)));
    }
  }
}

/// Puts in row_ the hold's row in the variables U'dx.
void Sensitivity::whiten_hold(const cone::Program& program, const Hold& hold) {
  row_.setZero(program.n);
  if (hold.cone < 0) {
    row_[hold.variable] = 1;
  } else {
    const cone::Cone& cone = program.cones[hold.cone];
    const auto G = program.columns_of(cone);
    for (std::size_t k = 0; k < G.size(); ++k) {
      row_[cone.columns[k]] = dot(hold.direction, to_vec3(G[k]));
    }
  }
  for (int i = program.n - 1; i >= 0; --i) {
    for (int j = i + 1; j <= last_[i]; ++j) row_[i] -= U_(i, j) * row_[j];
    if (row_[i] != 0) row_[i] /= U_(i, i);
  }
}

/// Decides which of a complementary pair is the one that is not zero: a gap, or a force, measured
/// by how far it would move what it acts on. Where neither is, the constraint is let go.
bool Sensitivity::presses(double gap, double give) {
  constexpr double kSlight = 1e-6;  // [m or rad]
  degenerate_ |= std::max(gap, give) < 10 * kSlight;
  return give > gap + kSlight;
}

void Sensitivity::hold_contacts(const Step& step) {
  const cone::Program& program = step.program();
  for (int c = 0; c < std::ssize(program.cones); ++c) {
    const cone::Cone& cone = program.cones[c];
    const Vec3 z = to_vec3(step.solution().z[c]);
    if (z.x == 0) continue;  // The solver set it aside.
    const Vec3 s = to_vec3(program.slack(cone, step.solution().x));
    double compliance = 0;
    const auto G = program.columns_of(cone);
    for (std::size_t k = 0; k < G.size(); ++k) {
      compliance += squared_norm(to_vec3(G[k])) / program.H[cone.columns[k] * (program.n + 1)];
    }
    const double slip = std::sqrt(s.y * s.y + s.z * s.z);
    const double friction = std::sqrt(z.y * z.y + z.z * z.z);
    if (!presses(s.x - slip, compliance * (z.x + friction))) continue;
    acting_[c] = 1;
    if (presses(s.x + slip, compliance * (z.x - friction)) || slip + friction == 0) {
      for (int r = 0; r < 3; ++r) holds_.push_back({c, -1, Mat3{}.col(r), 0});
      continue;
    }
    // Sliding keeps s on the cone. Friction opposes the slip, so it resists a change of heading.
    const Vec3 heading =
        slip > compliance * friction ? Vec3{0, s.y, s.z} / slip : Vec3{0, z.y, z.z} / -friction;
    holds_.push_back({c, -1, Vec3{1, 0, 0} - heading, 0});
    holds_.push_back({c, -1, {0, -heading.z, heading.y}, slip / z.x});
  }
}

void Sensitivity::hold_bounds(const Step& step) {
  const cone::Program& program = step.program();
  for (int j = 0; j < program.n; ++j) {
    const double x = step.solution().x[j];
    const double gap = std::min(x - program.lower[j], program.upper[j] - x);
    const double give = std::abs(step.solution().bound_force[j]) / program.H[j * (program.n + 1)];
    const Range room = step.room(j);
    const bool by_friction = std::min(x - room.lower, room.upper - x) > gap;
    if (presses(gap, give)) holds_.push_back({-1, j, {}, 0, by_friction});
  }
}

/// Sets the slopes to those without any hold, in the variables U'dx.
void Sensitivity::load(const Step& step) {
  const Model& model = step.model();
  const cone::Program& program = step.program();
  const int n = program.n;
  slopes_.setZero(n, model.nu() + (by_state_ ? n : 0));
  for (int v = model.nv_objects(); v < n; ++v) {
    slopes_(v, v - model.nv_objects()) = model.actuator_of(v).stiffness;
  }
  if (by_state_) {
    variation_.run(step, acting_);
    slopes_.rightCols(n) = variation_.force();
  }
  for (int c = 0; by_state_ && program.barrier > 0 && c < std::ssize(program.cones); ++c) {
    const Mat3 stiffness = barrier_stiffness(step, c);
    const auto G = program.columns_of(program.cones[c]);
    const auto ds = variation_.slack(c);
    for (std::size_t k = 0; k < G.size(); ++k) {
      const Vec3 f = stiffness * to_vec3(G[k]);
      slopes_.row(program.cones[c].columns[k]).tail(n) -=
          f.x * ds.row(0) + f.y * ds.row(1) + f.z * ds.row(2);
    }
  }
  for (int i = n - 1; i >= 0; --i) {
    for (int j = i + 1; j <= last_[i]; ++j) slopes_.row(i) -= U_(i, j) * slopes_.row(j);
    slopes_.row(i) *= 1 / U_(i, i);
  }
}

/// Corrects the slopes for one more hold, whose row is in row_.
void Sensitivity::impose(const Hold& hold) {
  constexpr double kDependent = 1e-7;     // The sine of a row's angle to the earlier ones.
  constexpr double kNoMotion = 1e-24;     // [m/N] The compliance of a row that is only rounding.
  constexpr double kInconsistent = 1e-5;  // [m per m or rad]
  const Eigen::Index n = row_.size();
  rest_ = row_;
  for (int k = 0; k < rank_; ++k) {
    rest_ -= basis_.row(k).dot(hold.compliance == 0 ? rest_ : row_) * basis_.row(k).transpose();
  }
  const double pivot =
      hold.compliance == 0 ? rest_.squaredNorm() : hold.compliance + row_.dot(rest_);
  const bool repeats =
      rest_.squaredNorm() <= kDependent * kDependent * row_.squaredNorm() + kNoMotion;
  if (repeats && (!by_state_ || hold.compliance > 0)) return;

  error_.setZero(slopes_.cols());
  for (Eigen::Index i = 0; i < n; ++i) {
    if (row_[i] != 0) error_ += row_[i] * slopes_.row(i);
  }
  if (by_state_ && hold.cone < 0 && !hold.by_friction) error_.tail(n)[hold.variable] += 1;
  for (int r = 0; by_state_ && hold.cone >= 0 && r < 3; ++r) {
    error_.tail(n) += hold.direction[r] * variation_.slack(hold.cone).row(r);
  }
  if (repeats) {
    degenerate_ |= error_.lpNorm<Eigen::Infinity>() > kInconsistent;
    return;
  }
  for (Eigen::Index i = 0; i < n; ++i) {
    if (rest_[i] != 0) slopes_.row(i) -= (rest_[i] / pivot) * error_;
  }
  basis_.row(rank_++) = rest_ * (1 / std::sqrt(pivot));
}

void Sensitivity::run(const Step& step, bool by_state) {
  const cone::Program& program = step.program();
  by_state_ = by_state;
  degenerate_ = false;
  holds_.clear();
  acting_.assign(program.cones.size(), program.barrier > 0 ? 1 : 0);
  hold_bounds(step);
  if (program.barrier == 0) hold_contacts(step);
  factorize(step);
  load(step);

  if (basis_.rows() < std::ssize(holds_)) basis_.resize(2 * std::ssize(holds_), program.n);
  rank_ = 0;
  for (const bool rigid : {true, false}) {
    for (const Hold& hold : holds_) {
      if (rigid != (hold.compliance == 0)) continue;
      whiten_hold(program, hold);
      impose(hold);
    }
  }
  for (int i = 0; i < program.n; ++i) {
    slopes_.row(i) *= 1 / U_(i, i);
    for (int j = i + 1; j <= last_[i]; ++j) slopes_.row(j) -= U_(i, j) * slopes_.row(i);
  }
}

void Sensitivity::force_slopes(const Step& step, int cone, Matrix& rows) const {
  const cone::Program& program = step.program();
  const Mat3 stiffness = barrier_stiffness(step, cone);
  const auto G = program.columns_of(program.cones[cone]);
  rows.setZero(3, slopes_.cols());
  for (int r = 0; r < 3; ++r) {
    for (std::size_t k = 0; k < G.size(); ++k) {
      rows.row(r) -=
          dot(stiffness.col(r), to_vec3(G[k])) * slopes_.row(program.cones[cone].columns[k]);
    }
    for (int k = 0; by_state_ && k < 3; ++k) {
      rows.row(r).tail(program.n) -= stiffness.col(r)[k] * variation_.slack(cone).row(k);
    }
  }
}

Eigen::Matrix3d left_jacobian(const Eigen::Vector3d& r) {
  const Eigen::Matrix3d K{{0, -r.z(), r.y()}, {r.z(), 0, -r.x()}, {-r.y(), r.x(), 0}};
  const double angle = r.norm();
  const bool small = angle < 1e-4;
  const double first = small ? 0.5 : 2 * std::pow(std::sin(angle / 2) / angle, 2);
  const double second = small ? 1.0 / 6 : (angle - std::sin(angle)) / std::pow(angle, 3);
  return Eigen::Matrix3d::Identity() + first * K + second * K * K;
}

void slopes_to_model(const Model& model, std::span<const double> x, const Matrix& slopes, Matrix& A,
                     Matrix& B) {
  B = slopes.leftCols(model.nu());
  const Eigen::Index states = slopes.cols() - model.nu();
  A = slopes.bottomRightCorner(states, states);
  for (int v = 0; v < model.nv(); ++v) {
    if (model.dofs[v].type != DofType::kFreeRotation) {
      if (states > 0) A(v, v) += 1;
      continue;
    }
    const Eigen::Matrix3d J = left_jacobian({x[v], x[v + 1], x[v + 2]});
    B.middleRows<3>(v) = J.lazyProduct(slopes.block(v, 0, 3, model.nu()));
    if (states > 0) {
      A.middleRows<3>(v) = J.lazyProduct(slopes.block(v, model.nu(), 3, states));
      const Mat3 R = to_matrix(from_rotation_vector({x[v], x[v + 1], x[v + 2]}));
      for (int k = 0; k < 9; ++k) A(v + k / 3, v + k % 3) += R.col(k % 3)[k / 3];
    }
    v += 2;
  }
}

}  // namespace dexplan
