#include "control/prediction.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

namespace dexplan {

void reserve_for(int variables, int cones, cone::Program& program, const cone::Problem& problem,
                 cone::Solver& solver) {
  std::vector<int> all(variables);
  std::iota(all.begin(), all.end(), 0);
  program.reset(variables);
  for (int i = 0; i < variables; ++i) program.H[i * variables + i] = 1;
  for (int c = 0; c < cones; ++c) program.add_cone(0, all, {1, 0, 0});
  std::ranges::fill(program.lower, 0);
  std::ranges::fill(program.upper, 0);
  program.barrier = 1;
  solver.solve_batch({&problem, 1}, {.max_iterations = 1, .response_from = 0, .fallback = false});
  program.reset(variables);
}

Prediction::Prediction(const Model& model, const Scales& scales, std::span<const double> stride,
                       double period)
    : model_(model),
      scales_(scales),
      period_(period),
      stride_(stride),
      // Stiff enough to count as rigid, and soft enough that its force is well conditioned.
      spring_(30 * (scales.robot_stiffness + scales.object_stiffness)),
      step_(model),
      in_limb_(model.nu()),
      motion_(model.nv()),
      B_(model.nv() * stride.size()),
      jacobian_(model.nv()),
      contact_motion_{{}, std::vector<Vec3>(stride.size())} {
  reserve_for(model.nv(), kMostContacts, step_.program(), step_.problem(), solver_);
  step_.contacts().reserve(model.pairs.size() * kMaxPairContacts);
  distances_.reserve(step_.contacts().capacity());
  contacts_.reserve(kMostContacts);
  supports_.reserve(kMostContacts);
  holds_.reserve(kMostHolds);
  last_holds_.reserve(kMostHolds);
  for (const Limb& limb : find_limbs(model)) {
    for (const int j : limb.commands) in_limb_[j] = 1;
  }
}

void Prediction::drop_far_contacts() {
  std::vector<Contact>& all = step_.contacts();
  if (all.size() <= kMostContacts) return;
  distances_.clear();
  for (const Contact& contact : all) distances_.push_back(contact.distance);
  std::ranges::nth_element(distances_, distances_.begin() + kMostContacts - 1);
  const double farthest = distances_[kMostContacts - 1];
  std::erase_if(all, [&](const Contact& contact) { return contact.distance > farthest; });
  all.resize(kMostContacts);
}

void Prediction::place(std::span<const double> q, std::span<const double> u,
                       const ReferenceTrajectory& reference, const ReferencePath::Moment& moment) {
  step_.find_contacts(q);
  drop_far_contacts();
  const auto is_robots = [&](const Contact& contact) {
    return involves(model_, model_.cluster_pairs[contact.cluster_pair], Role::kRobot);
  };
  contacts_.clear();
  std::ranges::copy_if(step_.contacts(), std::back_inserter(contacts_), is_robots);
  std::erase_if(step_.contacts(), is_robots);
  supports_ = step_.contacts();
  // Within the noise, the plan knows better than the measurement whether a support touches.
  const double noise = kTouching * scales_.size;
  for (Contact& support : step_.contacts()) {
    if (support.distance >= noise) continue;
    support.distance =
        std::clamp(support.distance + noise, 0.0, reference.distance(moment, support.pair));
  }
  choose_holds(reference, moment);
  feel_holds(u);
}

/// A gap of a millimetre may be an error in the pose. So where limbs should press against each
/// other, it is their springs that tell whether they have arrived.
void Prediction::feel_holds(std::span<const double> u) {
  constexpr double kFelt = 0.06;   // Of a firm force.
  constexpr double kMemory = 0.1;  // [s] For which a limb that pressed is taken to touch still.
  const double felt = kFelt * scales_.pressing_force(kTouching);
  for (Hold& hold : holds_) {
    const Contact& contact = contacts_[hold.contact];
    const std::optional<double> force = pressure(hold.contact, u);
    if (!force) continue;
    hold.pressure = *force;
    hold.presses = *force > felt;
    const double planned = object_side(model_, contact) * dot(contact.normal, hold.planned.force);
    const auto last = std::ranges::find(last_holds_, hold.planned.key,
                                        [](const Hold& old) { return old.planned.key; });
    const bool known = last != last_holds_.end();
    hold.idle = hold.presses ? 0 : known ? last->idle + period_ : kInfinity;
    if (holds_.size() < 2) continue;
    const bool felt_lately = hold.idle < kMemory;
    const double gap = contact.distance / (kTouching * scales_.size);
    hold.awaited = planned > 2 * felt && !felt_lately;
    hold.touches = !hold.awaited && gap < (felt_lately ? 2 : 0.3);
  }
}

/// [N] The normal part of the force at a contact that best explains the stretch of its limb's
/// springs.
std::optional<double> Prediction::pressure(int contact, std::span<const double> u) {
  constexpr double kRidge = 1e-3;  // For the directions in which the limb's joints feel nothing.
  const std::span<const int> columns = find_jacobian(contact);
  Eigen::Matrix3d normal = kRidge * Eigen::Matrix3d::Identity();
  Eigen::Vector3d pull = Eigen::Vector3d::Zero();
  for (std::size_t k = 0; k < columns.size(); ++k) {
    const int j = columns[k] - model_.nv_objects();
    if (j < 0 || !in_limb_[j]) continue;
    const double lever = model_.levers[columns[k]];
    const Eigen::Vector3d row =
        Eigen::Vector3d(jacobian_[k].x, jacobian_[k].y, jacobian_[k].z) / lever;
    normal += row * row.transpose();
    pull += model_.actuation[j].force(u[j], step_.q()[model_.driven(j).iq]) / lever * row;
  }
  if (normal.trace() < 30 * kRidge) return std::nullopt;
  const Eigen::Vector3d force = normal.llt().solve(pull);
  return -dot(contacts_[contact].normal, {force.x(), force.y(), force.z()});
}

/// A limb may touch in two places that face opposite ways, as in a groove. Of those that are about
/// as near, it holds at the one that can give the planned force.
void Prediction::choose_holds(const ReferenceTrajectory& reference,
                              const ReferencePath::Moment& moment) {
  constexpr double kLeastShare = 0.3;
  constexpr double kFavour = 0.025;  // [sizes]
  const auto remoteness = [&](const Hold& hold) {
    const Contact& contact = contacts_[hold.contact];
    const Vec3& force = hold.planned.force;
    const double along =
        object_side(model_, contact) * dot(contact.normal, force) / (norm(force) + 1e-30);
    const double same = contact.pair == hold.planned.pair ? 1 : 0;
    return contact.distance - kFavour * scales_.size * (along + same);
  };
  std::swap(holds_, last_holds_);
  holds_.clear();
  for (int c = 0; c < std::ssize(contacts_); ++c) {
    const int key = hold_key(model_, contacts_[c]);
    if (key < 0) continue;
    const Hold hold{c, reference.hold(moment, key),
                    contacts_[c].distance < kTouching * scales_.size};
    if (hold.planned.share < kLeastShare) continue;
    const auto rival =
        std::ranges::find_if(holds_, [&](const Hold& other) { return other.planned.key == key; });
    if (rival == holds_.end()) {
      if (holds_.size() < kMostHolds) holds_.push_back(hold);
    } else if (remoteness(hold) < remoteness(*rival)) {
      *rival = hold;
    }
  }
}

std::span<const int> Prediction::find_jacobian(int contact) {
  const Contact& found = contacts_[contact];
  const std::span<const int> columns =
      model_.groups[model_.cluster_pairs[found.cluster_pair].group];
  step_.placement().contact_jacobian(found, std::span(jacobian_).first(columns.size()));
  return columns;
}

void Prediction::add_spring(int contact) {
  cone::Program& program = step_.program();
  const std::span<const int> columns = find_jacobian(contact);
  for (std::size_t k = 0; k < columns.size(); ++k) {
    const int i = columns[k];
    program.band[i] = std::max(program.band[i], columns.back());
    for (std::size_t l = k; l < columns.size(); ++l) {
      program.H[i * program.n + columns[l]] += spring_ * dot(jacobian_[k], jacobian_[l]);
    }
  }
}

bool Prediction::solve_contact(std::span<const double> nominal) {
  constexpr double kBlur = 0.0015;       // [sizes] How far the barrier lifts a supported object.
  constexpr double kTypicalStep = 0.05;  // [sizes]
  const int objects = model_.nv_objects();
  const int nu = model_.nu();
  const double force = scales_.weight + scales_.object_stiffness * kTypicalStep * scales_.size;
  const double supports = std::max(1.0, static_cast<double>(step_.contacts().size()));
  std::ranges::fill(step_.program().H, 0);
  step_.build();
  step_.command(nominal, 2 * supports / (force * kBlur * scales_.size));
  for (const Hold& hold : holds_) {
    if (hold.touches) add_spring(hold.contact);
  }
  // The robots' limits bound the command instead.
  std::fill_n(step_.program().lower.begin() + objects, nu, -kInfinity);
  std::fill_n(step_.program().upper.begin() + objects, nu, kInfinity);
  step_.expect(motion_);
  const cone::Problem problem = step_.problem();
  solver_.solve_batch({&problem, 1}, {.tolerance = 1e-5,
                                      .max_iterations = kMostIterations,
                                      .response_from = objects,
                                      .fallback = false});
  const cone::Solution& solution = step_.solution();
  if (solution.status == StepStatus::kNumericalFailure) return false;
  motion_ = solution.x;
  for (int i = 0; i < model_.nv(); ++i) {
    for (int j = 0; j < nu; ++j) {
      B_[i * nu + j] = solution.response[i * nu + j] * model_.actuation[j].stiffness * stride_[j];
    }
  }
  return true;
}

void Prediction::solve_transit(std::span<const double> nominal, bool limbs_only) {
  std::ranges::fill(motion_, 0);
  std::ranges::fill(B_, 0);
  for (int j = 0; j < model_.nu(); ++j) {
    if (limbs_only && !in_limb_[j]) continue;
    const int v = model_.nv_objects() + j;
    motion_[v] = nominal[j] - step_.q()[model_.dofs[v].iq];
    B_[v * model_.nu() + j] = stride_[j];
  }
}

const Prediction::ContactMotion& Prediction::contact_motion(int contact) {
  const std::span<const int> columns = find_jacobian(contact);
  contact_motion_.nominal = {};
  std::ranges::fill(contact_motion_.response, Vec3{});
  for (std::size_t k = 0; k < columns.size(); ++k) {
    contact_motion_.nominal += motion_[columns[k]] * jacobian_[k];
    const std::span<const double> row = response(columns[k]);
    for (std::size_t j = 0; j < row.size(); ++j)
      contact_motion_.response[j] += row[j] * jacobian_[k];
  }
  return contact_motion_;
}

}  // namespace dexplan
