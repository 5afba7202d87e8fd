#include "grasp/gripper.h"

#include <algorithm>
#include <optional>

#include "geometry/collide.h"
#include "model/kinematics.h"
#include "model/submodel.h"

namespace dexplan {
namespace {

constexpr double kLeastStroke = 0.01;  // [m]

/// Where two geoms face each other when the jaws are closed, as a point on each one's body.
struct Facing {
  std::array<int, 2> geoms;
  std::array<Vec3, 2> p_B;
  Vec3 point;   ///< In the palm.
  Vec3 normal;  ///< Likewise, toward the first.
  double distance;
  double opens_by;  ///< [m]
};

/// Frames are mostly drawn square to the hardware, and contact normals are noisier than that.
Vec3 snap_to_axis(const Vec3& direction, const Mat3& frame) {
  constexpr double kNear = 0.95;  // Cosine.
  for (int i = 0; i < 3; ++i) {
    const double cosine = dot(direction, frame.col(i));
    if (std::abs(cosine) > kNear) return std::copysign(1.0, cosine) * frame.col(i);
  }
  return direction;
}

class JawFinder {
 public:
  JawFinder(const Model& model, std::span<const double> q, int command)
      : model_(model),
        command_(command),
        v_(model.nv_objects() + command),
        q_(q.begin(), q.end()),
        palm_(model.bodies[model.dofs[v_].body].parent) {}

  std::optional<Gripper> find() {
    const Range range = model_.reach(command_);
    if (!std::isfinite(range.width()) || !sort_geoms()) return std::nullopt;
    std::optional<Gripper> best;
    for (const auto& [end, open] :
         {std::pair{range.lower, range.upper}, {range.upper, range.lower}}) {
      const double closed = find_meeting(end, open);
      const std::vector<Facing> pads = find_pads(closed, open);
      if (pads.empty() || is_crook(pads.front())) continue;
      Gripper gripper = describe(pads, closed, open);
      if (gripper.stroke.size() > 1 && (!best || gripper.widest() > best->widest()))
        best = std::move(gripper);
    }
    return best;
  }

 private:
  /// Each child of the palm that the command moves is a branch, and so is the palm. Returns false
  /// if another command moves anything in those branches.
  bool sort_geoms() {
    if (palm_ == 0) return false;
    std::vector<int> branch_of(model_.bodies.size(), -1);
    branch_of[palm_] = palm_;
    for (int b = palm_ + 1; b < std::ssize(model_.bodies); ++b) {
      const Body& body = model_.bodies[b];
      branch_of[b] = body.parent != palm_ ? branch_of[body.parent] : (body.iv == v_ ? b : -1);
      if (branch_of[b] >= 0 && body.iv != v_ && body.iv >= model_.nv_objects()) return false;
    }
    for (const Geom& geom : model_.geoms) branches_.push_back(branch_of[geom.body]);
    return true;
  }

  std::vector<Pose> poses_in_palm(double position) {
    std::vector<Pose> X_WB(model_.bodies.size());
    q_[model_.dofs[v_].iq] = position;
    forward_kinematics(model_, q_, X_WB);
    const Pose X_PW = inverse(X_WB[palm_]);
    for (Pose& X : X_WB) X = X_PW * X;
    return X_WB;
  }

  /// Where the jaws first meet on their way to an end. Many files let them run into each other.
  double find_meeting(double end, double open) {
    constexpr int kHalvings = 10;
    constexpr double kMet = -3e-4;  // [m]
    std::vector<std::pair<const Geom*, const Geom*>> apart;
    const auto gap = [](const std::vector<Pose>& X_PB, const Geom& A, const Geom& B,
                        double enough) {
      return distance(A.shape, X_PB[A.body] * A.X_BG, B.shape, X_PB[B.body] * B.X_BG, enough);
    };
    const std::vector<Pose> wide = poses_in_palm(open);
    for (std::size_t a = 0; a < branches_.size(); ++a) {
      for (std::size_t b = 0; b < branches_.size(); ++b) {
        if (branches_[b] >= 0 && branches_[a] > branches_[b] &&
            gap(wide, model_.geoms[a], model_.geoms[b], kLeastStroke) >= kLeastStroke)
          apart.emplace_back(&model_.geoms[a], &model_.geoms[b]);
      }
    }
    const auto have_met = [&](double position) {
      const std::vector<Pose> X_PB = poses_in_palm(position);
      return std::ranges::any_of(
          apart, [&](const auto& pair) { return gap(X_PB, *pair.first, *pair.second, 0) < kMet; });
    };
    if (!have_met(end)) return end;
    for (int k = 0; k < kHalvings; ++k) {
      const double middle = (end + open) / 2;
      (have_met(middle) ? end : open) = middle;
    }
    return open;
  }

  std::vector<Facing> find_facings(double closed, double open) {
    constexpr double kWidestClosed = 0.04;  // [m] Some grippers do not shut.
    const std::vector<Pose> shut = poses_in_palm(closed);
    const std::vector<Pose> wide = poses_in_palm(open);
    std::vector<Facing> facings;
    Manifold manifold;
    for (int a = 0; a < std::ssize(branches_); ++a) {
      for (int b = 0; b < std::ssize(branches_); ++b) {
        if (branches_[b] < 0 || branches_[a] <= branches_[b]) continue;
        const Geom& A = model_.geoms[a];
        const Geom& B = model_.geoms[b];
        const int count = collide(A.shape, shut[A.body] * A.X_BG, B.shape, shut[B.body] * B.X_BG,
                                  kWidestClosed, manifold);
        for (const auto& [distance, point, normal] : std::span(manifold).first(count)) {
          const std::array p_B{inverse_times(shut[A.body], point + (distance / 2) * normal),
                               inverse_times(shut[B.body], point - (distance / 2) * normal)};
          const Vec3 parting = wide[A.body] * p_B[0] - wide[B.body] * p_B[1] - distance * normal;
          const double opens_by = dot(parting, normal);
          // Surfaces that part widely, and by much more than they fail to meet.
          if (opens_by < std::max({kLeastStroke, distance, 0.4 * norm(parting)})) continue;
          facings.push_back({{a, b}, p_B, point, normal, distance, opens_by});
        }
      }
    }
    return facings;
  }

  /// The facings that meet first, of those that open widest.
  std::vector<Facing> find_pads(double closed, double open) {
    constexpr double kLevel = 1.5e-3;  // [m]
    std::vector<Facing> facings = find_facings(closed, open);
    if (facings.empty()) return facings;
    const double widest = std::ranges::max(facings, {}, &Facing::opens_by).opens_by;
    std::erase_if(facings, [&](const Facing& f) { return f.opens_by < 0.7 * widest; });
    const Facing first = std::ranges::min(facings, {}, &Facing::distance);
    std::erase_if(facings, [&](const Facing& f) {
      return f.distance > std::max(first.distance, 0.0) + kLevel ||
             branches_[f.geoms[0]] != branches_[first.geoms[0]] ||
             branches_[f.geoms[1]] != branches_[first.geoms[1]];
    });
    return facings;
  }

  /// A link that folds back on the one before it meets that short of their joint. Jaws meet beyond
  /// it.
  bool is_crook(const Facing& pad) const {
    const Body& jaw = model_.bodies[model_.dofs[v_].body];
    return branches_[pad.geoms[1]] == palm_ && jaw.joint == JointType::kHinge &&
           norm(pad.point) < norm(jaw.X_PJ.p) + kLeastStroke;
  }

  /// The driven joint's, in the palm. The palm's own may be turned against the gripper.
  const Mat3& jaw_frame() const { return model_.bodies[model_.dofs[v_].body].X_PJ.R; }

  /// The way that the jaws reach, toward the pads. A hinge's origin may be anywhere on its axis.
  Vec3 find_approach(const Vec3& pads, const Vec3& closing) const {
    Vec3 from_hinges;
    for (const Body& body : model_.bodies) {
      if (body.parent != palm_ || body.iv != v_ || body.joint != JointType::kHinge) continue;
      const Vec3 axis = body.X_PJ.R * body.axis;
      from_hinges += pads - body.X_PJ.p - dot(pads - body.X_PJ.p, axis) * axis;
    }
    Vec3 away = from_hinges - dot(from_hinges, closing) * closing;
    if (norm(away) < kLeastStroke) {
      away = {};
      for (const Body& body : model_.bodies) {
        if (body.parent == palm_ && body.iv == v_) away += pads - body.X_PJ.p;
      }
      for (const Cluster& cluster : model_.clusters) {
        if (cluster.body == palm_) away += pads - cluster.centre;
      }
      away -= dot(away, closing) * closing;
    }
    away = snap_to_axis(norm(away) > 1e-6 ? normalized(away) : tangents(closing)[0], jaw_frame());
    return normalized(away - dot(away, closing) * closing);
  }

  Gripper describe(const std::vector<Facing>& pads, double closed, double open) {
    constexpr double kInset = 0.009;  // [m] Of the point that takes hold, from the pads' tips.
    constexpr int kSamples = 32;
    Gripper gripper{.command = command_};
    Vec3 centre;
    for (const Facing& pad : pads) {
      gripper.closing += pad.normal;
      centre += pad.point / static_cast<double>(pads.size());
    }
    gripper.closing = snap_to_axis(normalized(gripper.closing), jaw_frame());
    gripper.approach = find_approach(centre, gripper.closing);
    const auto depth = [&](const Facing& pad) { return dot(pad.point - centre, gripper.approach); };
    const auto [root, tip] = std::ranges::minmax(pads, {}, depth);
    const double inset = std::clamp((depth(tip) - depth(root)) / 2, kInset / 2, kInset);
    const Vec3 point = centre + (depth(tip) - inset) * gripper.approach;

    const std::array bodies{model_.geoms[tip.geoms[0]].body, model_.geoms[tip.geoms[1]].body};
    const std::vector<Pose> shut = poses_in_palm(closed);
    const Vec3 half_gap = (tip.distance / 2) * gripper.closing;
    const std::array p_B{inverse_times(shut[bodies[0]], point + half_gap),
                         inverse_times(shut[bodies[1]], point - half_gap)};
    for (int k = 0; k <= kSamples; ++k) {
      const double position = std::lerp(closed, open, 1.0 * k / kSamples);
      const std::vector<Pose> X_PB = poses_in_palm(position);
      const Vec3 a = X_PB[bodies[0]] * p_B[0];
      const Vec3 b = X_PB[bodies[1]] * p_B[1];
      const double gap = dot(a - b, gripper.closing);
      // A jaw that has swung far aside faces nothing.
      if (k > 0 && (gap <= gripper.stroke.back().gap || gap < 0.9 * norm(a - b) - kInset)) break;
      gripper.stroke.push_back(
          {position, gap, (a + b) / 2, std::abs(dot(a - b, gripper.approach))});
    }

    add_members(tip, gripper);
    return gripper;
  }

  void add_members(const Facing& pad, Gripper& gripper) const {
    for (int g = 0; g < std::ssize(branches_); ++g) {
      if (is_below(model_, model_.geoms[g].body, palm_)) gripper.geoms.push_back(g);
      for (int side = 0; side < 2; ++side) {
        if (branches_[g] == branches_[pad.geoms[side]]) gripper.jaws[side].push_back(g);
      }
    }
    gripper.palm_link = static_cast<int>(std::ranges::find(model_.links, palm_, &Link::body) -
                                         model_.links.begin());
    for (int b = palm_; b > 0; b = model_.bodies[b].parent) {
      const int j = model_.bodies[b].iv - model_.nv_objects();
      if (j >= 0 && std::ranges::count(gripper.arm, j) == 0) gripper.arm.push_back(j);
    }
    std::ranges::sort(gripper.arm);
  }

  const Model& model_;
  int command_;
  int v_;
  std::vector<double> q_;
  int palm_;
  std::vector<int> branches_;  ///< Of each geom; -1 for none.
};

/// The sample after which the gap reaches this width, short of the last.
std::size_t opening_below(const Gripper& gripper, double gap) {
  const auto above = std::ranges::upper_bound(gripper.stroke, gap, {}, &Gripper::Opening::gap);
  return std::clamp<std::size_t>(above - gripper.stroke.begin(), 1, gripper.stroke.size() - 1) - 1;
}

/// The efforts that a gripper's actuator can exert at a position, with some to spare.
Range usable_effort(const Actuator& actuator, double position) {
  constexpr double kShare = 0.7;
  return intersection(actuator.effort.mapped(kShare),
                      {actuator.force(actuator.commands.lower, position),
                       actuator.force(actuator.commands.upper, position)});
}

}  // namespace

Mat3 Gripper::oriented(const Vec3& closing_W, const Vec3& approach_W) const {
  return Mat3{closing_W, cross(approach_W, closing_W), approach_W} *
         transpose(Mat3{closing, cross(approach, closing), approach});
}

Gripper::Opening Gripper::at_gap(double gap) const {
  const Opening& a = stroke[opening_below(*this, gap)];
  const Opening& b = stroke[opening_below(*this, gap) + 1];
  const double share = std::clamp((gap - a.gap) / (b.gap - a.gap), 0.0, 1.0);
  return {std::lerp(a.position, b.position, share), std::lerp(a.gap, b.gap, share),
          a.middle + share * (b.middle - a.middle), std::lerp(a.stagger, b.stagger, share)};
}

double Gripper::gap_rate(double gap) const {
  const std::size_t k = opening_below(*this, gap);
  return (stroke[k + 1].gap - stroke[k].gap) / (stroke[k + 1].position - stroke[k].position);
}

double Gripper::strength(const Model& model, double width) const {
  const Range effort = usable_effort(model.actuation[command], at_gap(width).position);
  const double rate = gap_rate(width);
  return std::max(0.0, -(rate > 0 ? effort.lower : effort.upper) / rate);
}

double Gripper::command_for(const Model& model, double position, double width, double force) const {
  const Actuator& actuator = model.actuation[command];
  return actuator.commands.clamp(
      position +
      actuator.deflection(usable_effort(actuator, position).clamp(-force * gap_rate(width))));
}

std::vector<Gripper> find_grippers(const Model& model, std::span<const double> q) {
  std::vector<Gripper> grippers;
  for (int j = 0; j < model.nu(); ++j) {
    std::optional<Gripper> gripper = JawFinder(model, q, j).find();
    if (gripper && !gripper->arm.empty() && gripper->widest() > kLeastStroke)
      grippers.push_back(std::move(*gripper));
  }
  return grippers;
}

}  // namespace dexplan
