#include "grasp/grasp_model.h"

#include <algorithm>
#include <numeric>

#include "model/effort.h"

namespace dexplan {
namespace {

// The cost's weights, against 1 for missing the wanted motion by a whole stride.
constexpr double kStickingWeight = 1000;
constexpr double kBalanceWeight = 100;
constexpr double kGuessedBalanceWeight = 3;
constexpr double kDeflectionWeight = 2;  // For a soft joint's, of one size.
constexpr double kUnaimedWeight = 0.1;   // On a coordinate that the target leaves free.
constexpr double kForceWeight = 0.02;
constexpr double kMotionWeight = 0.01;

/// An object rises a little as it slides, so a pusher that cannot rise with it must slip. Gives the
/// vertical in a contact's rows if that is so, and otherwise zero.
Vec3 forced_slip(const Step& step, int contact) {
  constexpr double kNone = 1e-6;
  const Model& model = step.model();
  const Vec3& gravity = model.dynamics.gravity;
  const Vec3 along = transpose_times(step.rows(contact, 0), gravity);
  const Vec3 vertical{0, along.y, along.z};
  if (std::abs(dot(step.contacts()[contact].normal, gravity)) >= 0.7 * norm(gravity)) return {};
  const cone::Cone& cone = step.program().cones[contact];
  const auto G = step.program().columns_of(cone);

  for (std::size_t k = 0; k < G.size(); ++k) {
    if (cone.columns[k] >= model.nv_objects() &&
        std::abs(dot(to_vec3(G[k]), along)) > kNone * norm(along))
      return {};
  }
  return norm(vertical) > 0 ? normalized(vertical) : Vec3{};
}

}  // namespace

GraspModel::GraspModel(const Model& model, const Scales& scales)
    : model_(&model),
      scales_(&scales),
      groups_(model.groups),
      stride_(model.nv()),
      motion_(model.nv()),
      wanted_(model.nv_objects()),
      deflection_(model.nv()),
      holding_(model.nu()),
      support_(model, scales) {
  std::vector<char> grasping(model.groups.size());
  for (const ClusterPair& pair : model.cluster_pairs) {
    if (is_grasp_contact(model, pair)) grasping[pair.group] = 1;
  }
  constexpr int kMostHolds = 6;
  most_holds_ = std::min(static_cast<int>(std::ranges::count(grasping, 1)) + 2, kMostHolds);
  first_motion_ = 3 * most_holds_;
  for (auto& group : groups_) {
    for (int& column : group) column += first_motion_;
  }
  counting_.resize(first_motion_ + model.nv());
  std::iota(counting_.begin(), counting_.end(), 0);
  row_.resize(counting_.size());
}

void GraspModel::start() {
  holds_.clear();
  banned_.clear();
  has_motion_ = false;
  std::ranges::fill(motion_, 0);
  std::ranges::fill(deflection_, 0);
}

cone::Problem GraspModel::support(const Step& step, const SteeringParams& params) {
  return support_.pose(step, holds_, std::span(motion_).first(has_motion_ ? motion_.size() : 0),
                       params.step);
}

void GraspModel::add_cost(std::span<const int> columns, double target, double weight) {
  const int n = program_.n;
  for (std::size_t k = 0; k < columns.size(); ++k) {
    if (row_[k] == 0) continue;
    const int i = columns[k];
    const double scaled = weight * row_[k];
    program_.g[i] += scaled * target;
    program_.band[i] = std::max(program_.band[i], columns.back());
    for (std::size_t l = k; l < columns.size(); ++l)
      program_.H[i * n + columns[l]] += scaled * row_[l];
  }
}

/// Draws the objects toward the target and the joints toward mid-range, within their limits.
void GraspModel::add_motion(const Step& step, std::span<const double> error,
                            std::span<const double> weights, const SteeringParams& params) {
  constexpr double kMostGain = 0.8;     // Of the error, in one step.
  constexpr double kMostStrides = 1.5;  // For any joint.
  constexpr double kLongestLever = 4;   // [sizes] Past this, a joint's arcs spoil the prediction.
  constexpr double kRoomUsed = 0.7;     // Of the way to a limit, in one step.
  const int objects = model_->nv_objects();
  double squared = 0;
  for (int v = 0; v < objects; ++v) squared += std::pow(weights[v] * error[v], 2);
  const double gain = std::min(kMostGain, params.step / std::sqrt(squared));
  for (int v = 0; v < model_->nv(); ++v) {
    const int i = first_motion_ + v;
    const double most = v < objects ? kInfinity : kLongestLever * scales_->size / model_->levers[v];
    stride_[v] = params.step * std::min(scales_->unit[v], most);
    program_.guess[i] = std::clamp(motion_[v] / stride_[v], -1.0, 1.0);
    // The command lies beyond the joint by the deflection, and must stay within the limits too.
    Range room = step.room(v);
    if (v >= objects) {
      const Range commands =
          model_->actuator_of(v).commands.mapped(1, -step.q()[model_->dofs[v].iq]);
      room = intersection(room, {commands.lower - deflection_[v], commands.upper - deflection_[v]});
    }
    const auto [lower, upper] = room;
    program_.lower[i] = std::clamp(kRoomUsed * lower / stride_[v], -kMostStrides, -1e-3);
    program_.upper[i] = std::clamp(kRoomUsed * upper / stride_[v], 1e-3, kMostStrides);
    double& cost = program_.H[i * program_.n + i] = kMotionWeight;
    const double range = model_->dofs[v].upper - model_->dofs[v].lower;
    if (v < objects) {
      const double weight = std::pow(weights[v] * scales_->unit[v], 2);
      cost += weight > 0 ? weight : kUnaimedWeight;
      program_.g[i] = wanted_[v] = weight * gain * error[v] / stride_[v];
    } else if (range > 0 && std::isfinite(range)) {
      program_.g[i] = kMotionWeight * (lower + upper) / 2 / range;
    }
  }
}

/// Costs the motion that an unbalanced wrench would cause.
void GraspModel::add_balance(const Step& step) {
  const int n = model_->nv_objects();
  const double weight = guessed() ? kGuessedBalanceWeight : kBalanceWeight;
  for (int i = 0; i < n; ++i) {
    const auto P = support_.compliance().subspan(i * n, n);
    std::ranges::fill(row_, 0);
    double target = 0;
    for (int j = 0; j < n; ++j) {
      target -= P[j] * support_.bias()[j];
      for (int k = 0; k < n; ++k)
        row_[first_motion_ + k] += P[j] * support_.stiffness()[j * n + k] * stride_[k];
    }
    for (int h = 0; h < holds(); ++h) {
      const cone::Cone& cone = step.program().cones[holds_[h].contact];
      const auto G = step.program().columns_of(cone);
      for (std::size_t k = 0; k < G.size() && cone.columns[k] < n; ++k) {
        for (int r = 0; r < 3; ++r) row_[3 * h + r] -= P[cone.columns[k]] * G[k][r] * force_unit_;
      }
    }
    add_cost(std::span(counting_).first(first_motion_ + n), target,
             weight / (stride_[i] * stride_[i]));
  }
}

/// Makes each hold close its gap and stick, and keeps its force in its cone and near the internal
/// force.
void GraspModel::add_holds(const Step& step, const SteeringParams& params) {
  constexpr double kMostClosing = 0.3;  // [strides]
  const double internal_force = scales_->pressing_force(params.internal_force) / force_unit_;
  for (int i = 0; i < first_motion_; ++i) program_.H[i * program_.n + i] += kForceWeight;
  for (int h = 0; h < holds(); ++h) {
    const cone::Cone& cone = step.program().cones[holds_[h].contact];
    const auto G = step.program().columns_of(cone);
    const Vec3 slip = forced_slip(step, holds_[h].contact);
    for (int r = 0; r < 3; ++r) {
      for (std::size_t k = 0; k < G.size(); ++k)
        row_[k] =
            (G[k][r] - slip[r] * dot(slip, to_vec3(G[k]))) * stride_[cone.columns[k]] / length_;
      add_cost(groups_[cone.group], -std::min(cone.offset[r] / length_, kMostClosing),
               kStickingWeight);
    }
    const int first = 3 * h;
    const auto force = program_.add_cone(h, std::span(counting_).subspan(first, 3), {});
    force[0] = {params.friction, 0, 0};
    force[1] = {0, 1, 0};
    force[2] = {0, 0, 1};
    program_.g[first] += kForceWeight * internal_force;
    program_.guess[first] =
        dot(step.contacts()[holds_[h].contact].normal, holds_[h].force) / force_unit_;
  }
}

/// Puts in row_ the holds' push on one joint, for a unit of each force variable. Returns whether
/// any of them reaches it.
bool GraspModel::find_effort_row(const Step& step, int v) {
  std::ranges::fill(row_, 0);
  bool reached = false;
  for (int h = 0; h < holds(); ++h) {
    const cone::Cone& cone = step.program().cones[holds_[h].contact];
    const auto column = std::ranges::find(cone.columns, v);
    if (column == cone.columns.end()) continue;
    const cone::Triple& G = step.program().columns_of(cone)[column - cone.columns.begin()];
    for (int r = 0; r < 3; ++r) row_[3 * h + r] = G[r] * force_unit_;
    reached = true;
  }
  return reached;
}

/// Costs the deflection of each joint that is far softer than the rest. Such a joint is slow to
/// build a force, and flings its limbs when they slip, so the holds should balance each other
/// instead.
void GraspModel::add_deflection(const Step& step) {
  constexpr double kSoft = 0.1;  // Of the typical stiffness.
  for (int v = model_->nv_objects(); v < model_->nv(); ++v) {
    const double lever = model_->levers[v];
    const double stiffness = model_->actuator_of(v).stiffness;
    if (stiffness > kSoft * scales_->robot_stiffness * lever * lever) continue;
    find_effort_row(step, v);
    for (int i = 0; i < first_motion_; ++i) row_[i] = row_[i] * lever / (stiffness * scales_->size);
    add_cost(std::span(counting_).first(first_motion_), 0, kDeflectionWeight);
  }
}

/// Keeps every other contact inside its cone, so that those of the robots carry no force.
void GraspModel::add_avoidance(const Step& step) {
  constexpr double kClearance = 0.02;  // [sizes] Links keep what they have, up to about this.
  constexpr double kInterior = 0.01;   // [strides] So that no cone is left without one.
  const cone::Program& full = step.program();
  avoided_.clear();
  for (int c = 0; c < std::ssize(full.cones); ++c) {
    if (is_held(c)) continue;
    const cone::Cone& cone = full.cones[c];
    const double gap = std::max(cone.offset[0], 0.0);
    const double kept =
        is_support(*model_, step.contacts()[c]) ? 0 : std::min(gap / 2, kClearance * scales_->size);
    const auto from = full.columns_of(cone);
    const auto to = program_.add_cone(most_holds_ + cone.group, groups_[cone.group],
                                      {(gap - kept) / length_ + kInterior, 0, 0});
    for (std::size_t k = 0; k < from.size(); ++k) {
      const double scale = stride_[cone.columns[k]] / length_;
      to[k] = {scale * from[k][0], scale * from[k][1], scale * from[k][2]};
    }
    avoided_.push_back(c);
  }
}

/// Keeps each actuator inside its limits, with room for what the exact step does otherwise.
void GraspModel::add_effort_limits(const Step& step) {
  constexpr double kShareUsed = 0.85;
  limited_.clear();
  if (!model_->actuation.limits_effort) return;
  holding_efforts(*model_, step.q(), step.placement().X_WB(), holding_);
  const int group = most_holds_ + static_cast<int>(groups_.size());
  for (int j = 0; j < model_->nu(); ++j) {
    const Range effort = model_->actuation[j].effort.mapped(kShareUsed, -holding_[j]);
    if (!std::isfinite(effort.width()) || effort.excess(0) >= 0 ||
        !find_effort_row(step, model_->nv_objects() + j))
      continue;
    const double half = effort.width() / 2;
    const auto G = program_.add_cone(group, std::span(counting_).first(first_motion_),
                                     {1, (effort.lower + half) / half, 0});
    for (int i = 0; i < first_motion_; ++i) G[i] = {0, row_[i] / half, 0};
    limited_.push_back(j);
  }
}

int GraspModel::weakest_command() const {
  double most = 0.05;  // Of a multiplier, for a limit to count as what holds the motion back.
  int weakest = -1;
  const std::size_t first = solution_.z.size() - limited_.size();
  for (std::size_t k = 0; k < limited_.size(); ++k) {
    if (solution_.z[first + k][0] <= most) continue;
    most = solution_.z[first + k][0];
    weakest = limited_[k];
  }
  return weakest;
}

cone::Problem GraspModel::aim(const Step& step, std::span<const double> error,
                              std::span<const double> weights, const SteeringParams& params) {
  support_.linearize(step, error);
  length_ = params.step * scales_->size;
  force_unit_ = std::max(support_.force(), scales_->pressing_force(params.internal_force));
  program_.reset(static_cast<int>(counting_.size()));
  std::ranges::fill(program_.H, 0);
  std::ranges::fill(program_.g, 0);
  add_motion(step, error, weights, params);
  add_balance(step);
  add_holds(step, params);
  if (params.stable && scales_->weight > 0) add_deflection(step);
  add_avoidance(step);
  add_effort_limits(step);
  program_.cone_slack = 0.5;
  program_.bound_slack = 0.7;
  program_.primal_scale = program_.dual_scale = 0.3;
  return {&program_, &solution_};
}

double GraspModel::read(const Step& step) {
  if (solution_.status == StepStatus::kNumericalFailure) return -kInfinity;
  const std::vector<double>& x = solution_.x;
  has_motion_ = true;
  for (int v = 0; v < model_->nv(); ++v) motion_[v] = x[first_motion_ + v] * stride_[v];
  std::ranges::fill(deflection_, 0);
  for (int h = 0; h < holds(); ++h) {
    const Vec3 z = force_unit_ * Vec3{x[3 * h], x[3 * h + 1], x[3 * h + 2]};
    holds_[h].force = step.rows(holds_[h].contact, 0) * z;
    const cone::Cone& cone = step.program().cones[holds_[h].contact];
    const auto G = step.program().columns_of(cone);
    for (std::size_t k = 0; k < G.size(); ++k) {
      const int v = cone.columns[k];
      if (v >= model_->nv_objects())
        deflection_[v] -= model_->actuator_of(v).deflection(dot(to_vec3(G[k]), z));
    }
  }
  const double along =
      std::inner_product(wanted_.begin(), wanted_.end(), x.begin() + first_motion_, 0.0);
  const double squared = std::inner_product(wanted_.begin(), wanted_.end(), wanted_.begin(), 0.0);
  return squared > 0 ? along / squared : 0;
}

bool GraspModel::choose(const Step& step, std::span<const double> error,
                        std::span<const double> weights, const SteeringParams& params,
                        cone::Solver& solver) {
  do {
    const cone::Problem supported = support(step, params);
    if (supported.program != nullptr) solver.solve_batch({&supported, 1}, SupportModel::kSettings);
    const cone::Problem aimed = aim(step, error, weights, params);
    solver.solve_batch({&aimed, 1}, kAimSettings);
    if (read(step) == -kInfinity) return false;
  } while (guessed());
  return true;
}

bool GraspModel::change_grasp(const Step& step) {
  // Both kinds of hindrance are measured by their multipliers. Taking hold is preferred.
  double worst = 0.1;
  int hindering = -1;
  for (int h = 0; h < holds() && holds() > 1; ++h) {
    const cone::Cone& cone = step.program().cones[holds_[h].contact];
    const double strain =
        kStickingWeight * norm(to_vec3(step.program().slack(cone, motion_))) / length_;
    if (strain <= worst) continue;
    worst = strain;
    hindering = h;
  }
  worst *= 0.7;
  int blocking = -1;
  for (std::size_t k = 0; k < avoided_.size(); ++k) {
    const double strain = solution_.z[holds_.size() + k][0];
    if (strain <= worst || !may_hold(step.contacts()[avoided_[k]])) continue;
    worst = strain;
    blocking = avoided_[k];
  }
  if (blocking >= 0) {
    const Contact& contact = step.contacts()[blocking];
    const StickingContact hold{blocking, contact.cluster_pair, contact.point, {}};
    if (const auto same = hold_in_group_of(contact); same != holds_.end()) {
      *same = hold;
    } else if (holds() < most_holds_) {
      holds_.push_back(hold);
    }
    return true;
  }
  if (hindering < 0) return false;
  banned_.push_back(group_of(holds_[hindering].cluster_pair));
  holds_.erase(holds_.begin() + hindering);
  return true;
}

void GraspModel::command(const Step& step, std::span<double> u) const {
  for (int v = model_->nv_objects(); v < model_->nv(); ++v) {
    u[v - model_->nv_objects()] = step.q()[model_->dofs[v].iq] + motion_[v] + deflection_[v];
  }
}

}  // namespace dexplan
