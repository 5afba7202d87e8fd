#include "compile/linkages.h"

#include <fmt/core.h>
#include <Eigen/Dense>

#include <algorithm>

#include "base/budget.h"
#include "compile/joints.h"
#include "geometry/rotation.h"
#include "spec/subtrees.h"

namespace dexplan {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A loop, with the joints from the link at which its two sides part.
struct Loop {
  LoopSpec spec;
  std::array<std::vector<int>, 2> sides;
};

/// Loops that share coordinates.
struct Mechanism {
  std::vector<Loop> loops;
  std::set<std::string> coordinates;
};

std::vector<Mechanism> find_mechanisms(const Description& model) {
  std::vector<Mechanism> found;
  for (const LoopSpec& spec : model.loops) {
    Loop loop{spec, {joints_to(model, spec.link_a), joints_to(model, spec.link_b)}};
    auto& [a, b] = loop.sides;
    const auto [a_parts, b_parts] = std::ranges::mismatch(a, b);
    a.erase(a.begin(), a_parts);
    b.erase(b.begin(), b_parts);
    Mechanism mechanism{{loop}};
    for (const std::vector<int>& side : loop.sides) {
      for (const int j : side) {
        if (model.joints[j].has_axis())
          mechanism.coordinates.insert(coordinate_of(model.joints[j]));
      }
    }
    std::erase_if(found, [&](Mechanism& other) {
      const auto shared = [&](const std::string& name) { return other.coordinates.contains(name); };
      if (std::ranges::none_of(mechanism.coordinates, shared)) return false;
      mechanism.coordinates.merge(other.coordinates);
      mechanism.loops.insert(mechanism.loops.end(), other.loops.begin(), other.loops.end());
      return true;
    });
    if (!mechanism.coordinates.empty()) found.push_back(std::move(mechanism));
  }
  return found;
}

/// The coordinate with an actuator. Failing that, the first with a limit on effort, or the first.
std::string choose_driver(Description& model, const Mechanism& mechanism) {
  const JointsByName joints = moving_joints(model);
  std::set<std::string> driven;
  for (const ActuatorSpec& actuator : model.actuators) {
    for (const LengthTerm& term : actuator.terms) {
      const std::string& name = coordinate_of(*joints.at(term.joint));
      if (mechanism.coordinates.contains(name)) driven.insert(name);
    }
  }
  if (driven.size() > 1) {
    throw InputError(
        mechanism.loops.front().spec.source,
        "a closed chain is driven by several joints: " + join({driven.begin(), driven.end()}),
        "only chains with one driver are read: couple those joints, or cut the loop");
  }
  if (!driven.empty()) return *driven.begin();
  const JointSpec* best = nullptr;
  const auto rank = [](const JointSpec& j) {
    return std::pair(!j.passive, std::isfinite(j.effort.upper));
  };
  for (const JointSpec& joint : model.joints) {
    if (!joint.has_axis() || !mechanism.coordinates.contains(joint.name)) continue;
    if (best == nullptr || rank(joint) > rank(*best)) best = &joint;
  }
  return best->name;
}

/// Finds where a mechanism's other coordinates rest, for a position of its driver.
class Closure {
 public:
  Closure(Description& model, const Mechanism& mechanism, const std::string& driver)
      : model_(model), mechanism_(mechanism) {
    for (const auto& [name, joint] : moving_joints(model)) {
      if (name == driver || !mechanism.coordinates.contains(name)) continue;
      columns_[name] = static_cast<int>(followers.size());
      followers.push_back(joint);
      stiffest_ = std::max(stiffest_, joint->forces.stiffness);
    }
  }

  /// Moves x to rest, from a guess that is near. Returns how far [m] the loops stay open.
  double settle(double lead, VectorXd& x) const {
    constexpr int kMostSteps = 100;
    constexpr double kLongestStep = 0.1;  // [rad]
    for (int k = 0; k < kMostSteps && x.size() > 0; ++k) {
      const VectorXd step = newton_step(lead, x);
      const double size = step.lpNorm<Eigen::Infinity>();
      x += step * (kLongestStep / std::max(size, kLongestStep));
      if (!(size > 1e-9)) break;
    }
    return gaps(lead, x).norm();
  }

  /// Whether the loops leave a freedom at x that no spring takes up.
  bool is_loose(double lead, const VectorXd& x) const {
    if (stiffest_ > 0 || x.size() == 0) return false;
    return Eigen::ColPivHouseholderQR<MatrixXd>(slopes(lead, x)).setThreshold(1e-5).rank() <
           x.size();
  }

  std::vector<JointSpec*> followers;

 private:
  Pose side_pose(const std::vector<int>& side, double lead, const VectorXd& x) const {
    Pose X;
    for (const int j : side) {
      const JointSpec& joint = model_.joints[j];
      X = X * joint.X_PJ;
      if (joint.has_axis()) {
        const auto column = columns_.find(coordinate_of(joint));
        const double value = column == columns_.end() ? lead : x[column->second];
        X = X * joint.motion(joint.mimic ? joint.mimic->coupling.position(value) : value);
      }
      X = X * joint.X_JC;
    }
    return X;
  }

  /// [m] Six for each loop.
  VectorXd gaps(double lead, const VectorXd& x) const {
    constexpr double kLever = 0.05;  // [m] Weighs a turn against a shift.
    VectorXd all(6 * mechanism_.loops.size());
    for (int row = 0; const auto& [spec, sides] : mechanism_.loops) {
      const Pose A = side_pose(sides[0], lead, x) * spec.X_AF;
      const Pose B = side_pose(sides[1], lead, x) * spec.X_BF;
      Vec3 turn;
      if (spec.kind == LoopSpec::Kind::kHinge) turn = A.R.z - B.R.z;
      if (spec.kind == LoopSpec::Kind::kWeld)
        turn = to_rotation_vector(to_quaternion(A.R * transpose(B.R)));
      for (int i = 0; i < 6; ++i) all[row++] = i < 3 ? A.p[i] - B.p[i] : kLever * turn[i - 3];
    }
    return all;
  }

  MatrixXd slopes(double lead, const VectorXd& x) const {
    constexpr double kNudge = 1e-6;
    MatrixXd J(6 * mechanism_.loops.size(), x.size());
    for (int i = 0; i < x.size(); ++i) {
      const VectorXd nudge = kNudge * VectorXd::Unit(x.size(), i);
      J.col(i) = (gaps(lead, x + nudge) - gaps(lead, x - nudge)) / (2 * kNudge);
    }
    return J;
  }

  /// Gauss-Newton on the gaps, with the springs far behind. A joint that would pass a limit stops.
  VectorXd newton_step(double lead, const VectorXd& x) const {
    constexpr double kSpring = 1e-11;   // [m^2/rad^2] The stiffest one, against a gap.
    constexpr double kDamping = 1e-12;  // Likewise.
    const MatrixXd J = slopes(lead, x);
    MatrixXd H = J.transpose() * J;
    VectorXd g = -J.transpose() * gaps(lead, x);
    for (int i = 0; i < x.size(); ++i) {
      const PassiveForces& forces = followers[i]->forces;
      const double spring = stiffest_ > 0 ? kSpring * forces.stiffness / stiffest_ : 0;
      H(i, i) += spring + kDamping;
      g[i] += spring * (forces.rest - x[i]);
    }
    for (int stops = 0;; ++stops) {
      const VectorXd step = H.ldlt().solve(g);
      int first = -1;
      double soonest = 1 - 1e-9;
      for (int i = 0; i < x.size(); ++i) {
        const double allowed = limits(i).clamp(x[i] + step[i]) - x[i];
        if (std::abs(allowed - step[i]) < 1e-12 || allowed / step[i] >= soonest) continue;
        soonest = allowed / step[i];
        first = i;
      }
      if (first < 0 || stops == x.size()) return step;
      const double fixed = soonest * step[first];
      g -= fixed * H.col(first);
      H.row(first).setZero();
      H.col(first).setZero();
      H(first, first) = 1;
      g[first] = fixed;
    }
  }

  Range limits(int i) const { return {followers[i]->lower, followers[i]->upper}; }

  const Description& model_;
  const Mechanism& mechanism_;
  std::map<std::string, int> columns_;
  double stiffest_ = 0;
};

/// The other coordinates, by the driver's position.
using Stroke = std::map<double, VectorXd>;

/// Follows the mechanism from the pose in which the file draws it, to each end of the driver's
/// range or until it jams.
Stroke trace_stroke(const Closure& closure, const JointSpec& driver, const Source& source) {
  constexpr int kSamples = 60;
  constexpr double kWidestGap = 2e-3;  // [m] That rounded dimensions may leave.
  constexpr double kJam = 1e-6;        // [m] More than that.
  constexpr double kSnap = 0.5;        // [rad] Between two samples.
  const double first = std::clamp(driver.reference, driver.lower, driver.upper);
  VectorXd drawn(closure.followers.size());
  for (int i = 0; const JointSpec* joint : closure.followers)
    drawn[i++] = Range{joint->lower, joint->upper}.clamp(joint->reference);
  const double gap = closure.settle(first, drawn);
  if (!(gap <= kWidestGap)) {
    throw InputError(source, fmt::format("this loop stays open by {:.3g} mm", 1e3 * gap),
                     "check its anchors, and the limits of its joints");
  }
  Stroke stroke{{first, drawn}};
  const double span = driver.type == JointType::kHinge ? kPi : 1;
  const Range range{std::isfinite(driver.lower) ? driver.lower : first - span,
                    std::isfinite(driver.upper) ? driver.upper : first + span};
  for (const double end : {range.lower, range.upper}) {
    VectorXd x = drawn;
    double at = first;
    // Shorter steps close in on a jam.
    for (double step = range.width() / kSamples;
         at != end && step > 1e-3 * range.width() / kSamples;) {
      check_budget();
      const double next =
          std::abs(end - at) < 1.01 * step ? end : at + std::copysign(step, end - at);
      VectorXd moved = x;
      if (!(closure.settle(next, moved) <= 1.5 * gap + kJam) || (moved - x).norm() > kSnap ||
          next == at) {
        step /= 2;
        continue;
      }
      stroke[at = next] = x = moved;
    }
  }
  return stroke;
}

/// The polynomial of least degree that follows one coordinate closely, or else the closest.
/// @return Its largest error.
double fit_coupling(const Stroke& stroke, int column, Coupling& best) {
  constexpr double kClose = 1e-5;  // [m or rad]
  constexpr int kHighestDegree = 12;
  const double centre = (stroke.begin()->first + stroke.rbegin()->first) / 2;
  const double half = stroke.rbegin()->first - centre;
  const auto samples = std::ssize(stroke);
  double least = kInfinity;
  for (int degree = 0;
       degree <= std::min<Eigen::Index>(kHighestDegree, samples / 3) && least > kClose; ++degree) {
    MatrixXd powers(samples, degree + 1);
    VectorXd values(samples);
    for (int row = 0; const auto& [lead, x] : stroke) {
      for (int k = 0; k <= degree; ++k) powers(row, k) = std::pow((lead - centre) / half, k);
      values[row++] = x[column];
    }
    const VectorXd c = powers.colPivHouseholderQr().solve(values);
    const double error = (powers * c - values).lpNorm<Eigen::Infinity>();
    if (error >= least) continue;
    least = error;
    const double slope = degree > 0 ? c[1] / half : 0;
    best = {slope, c[0] - slope * centre, centre};
    for (int k = 2; k <= degree; ++k) best.bend.push_back(c[k] / std::pow(half, k));
  }
  return least;
}

/// Near a dead centre the followers race, so the stroke is cut short until polynomials keep up.
std::vector<Coupling> fit_stroke(Stroke& stroke) {
  constexpr double kGood = 1e-3;  // [rad]
  for (;;) {
    std::vector<Coupling> couplings(stroke.begin()->second.size());
    double worst = 0;
    for (int i = 0; i < std::ssize(couplings); ++i)
      worst = std::max(worst, fit_coupling(stroke, i, couplings[i]));
    if (worst <= kGood || stroke.size() < 3) return couplings;
    const auto speed = [](auto a) {
      const auto b = std::next(a);
      return (b->second - a->second).norm() / (b->first - a->first);
    };
    const bool low = speed(stroke.begin()) > speed(std::prev(stroke.end(), 2));
    stroke.erase(low ? stroke.begin() : std::prev(stroke.end()));
  }
}

void close_mechanism(Description& model, const Mechanism& mechanism) {
  constexpr std::size_t kMostJoints = 40;
  const Source& source = mechanism.loops.front().spec.source;
  if (mechanism.coordinates.size() > kMostJoints || mechanism.loops.size() > kMostJoints) {
    throw InputError(source, fmt::format("a closed chain has over {} joints or loops", kMostJoints),
                     "cut the loop, and lock its joints");
  }
  JointSpec& driver = named_joint(model, choose_driver(model, mechanism), source);
  const Closure closure(model, mechanism, driver.name);
  Stroke stroke = trace_stroke(closure, driver, source);
  const auto& [lead, x] = *std::next(stroke.begin(), std::ssize(stroke) / 2);
  if (closure.is_loose(lead, x)) {
    model.warnings.push_back(
        fmt::format("the linkage of joint {} has more than one freedom; its other joints move as "
                    "little as they can",
                    quote(driver.name)));
  }
  const std::vector<Coupling> couplings = fit_stroke(stroke);
  const Range range{stroke.begin()->first, stroke.rbegin()->first};
  if (range != Range{driver.lower, driver.upper}) {
    model.notes.push_back(fmt::format("its linkage limits joint {} to [{:g}, {:g}]",
                                      quote(driver.name), range.lower, range.upper));
  }
  driver.lower = range.lower;
  driver.upper = range.upper;
  for (std::size_t i = 0; i < couplings.size(); ++i) {
    JointSpec& follower = *closure.followers[i];
    follower.mimic = {driver.name, couplings[i], source};
    follower.lower = -kInfinity;
    follower.upper = kInfinity;
  }
}

}  // namespace

void close_linkages(Description& model) {
  if (model.loops.empty()) return;
  for (const Mechanism& mechanism : find_mechanisms(model)) close_mechanism(model, mechanism);
  model.loops.clear();
  check_joints(model);
}

}  // namespace dexplan
