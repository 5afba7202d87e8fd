#include "dynamics/variation.h"

#include <algorithm>

#include "dynamics/friction.h"

namespace dexplan {
namespace {

/// How a contact changes when one of its shapes moves: `first` is 0 for a, and 6 for b.
ContactPoint rate_of(const DualContactPoint& contact, int first, const Twist& shape) {
  ContactPoint rate{};
  for (int i = 0; i < 6; ++i) {
    const double speed = i < 3 ? shape.linear[i] : shape.angular[i - 3];
    rate.distance += speed * contact.distance.slope[first + i];
    rate.point += speed * slope_of(contact.point, first + i);
    rate.normal += speed * slope_of(contact.normal, first + i);
  }
  return rate;
}

}  // namespace

void Variation::Chain::set(const Step& step, int body, const Vec3& p_W) {
  movers.clear();
  for (int b = body; b > 0; b = step.model().bodies[b].parent) {
    const Body& joint = step.model().bodies[b];
    const int below = static_cast<int>(movers.size());
    const double rate = step.placement().rate(joint);
    const double curvature = joint.coupling.curvature(step.q()[joint.iq]);
    // A free joint turns about world axes through its origin, which only its translations move.
    for (int k = joint_size(joint) - 1; k >= 0; --k) {
      const Twist twist = joint_twist(joint, step.placement().X_WB()[b], k, p_W);
      const int carries = k >= 3 ? below : static_cast<int>(movers.size());
      movers.push_back({joint.iv + k,
                        carries,
                        {rate * twist.angular, rate * twist.linear},
                        {curvature * twist.angular, curvature * twist.linear}});
    }
  }
}

Twist Variation::Chain::motion(std::span<const double> x) const {
  Twist sum;
  for (const Mover& mover : movers) {
    sum.angular += x[mover.v] * mover.twist.angular;
    sum.linear += x[mover.v] * mover.twist.linear;
  }
  return sum;
}

/// Accounts for the axes that a mover carries along, while the point stays where it is in the
/// world. Adds the change in a wrench's generalised force, and returns that in the chain's motion.
Twist Variation::carry(const Chain& chain, const Mover& mover, std::span<const double> x,
                       const Vec3& force, const Vec3& torque) {
  Twist change{x[mover.v] * mover.bend.angular, x[mover.v] * mover.bend.linear};
  force_(mover.v, mover.v) += dot(mover.bend.linear, force) + dot(mover.bend.angular, torque);
  const Twist& by = mover.twist;
  for (const Mover& carried : std::span(chain.movers).first(mover.carries)) {
    const Vec3 angular = cross(by.angular, carried.twist.angular);
    const Vec3 linear =
        cross(by.angular, carried.twist.linear) - cross(carried.twist.angular, by.linear);
    force_(carried.v, mover.v) += dot(linear, force) + dot(angular, torque);
    change.angular += x[carried.v] * angular;
    change.linear += x[carried.v] * linear;
  }
  return change;
}

/// Adds the generalised force of a wrench at the chain's point to one column.
void Variation::push(const Chain& chain, int column, const Vec3& force, const Vec3& torque) {
  for (const Mover& mover : chain.movers) {
    force_(mover.v, column) += dot(mover.twist.linear, force) + dot(mover.twist.angular, torque);
  }
}

void Variation::add_inertia(const Step& step, int body) {
  const Dynamics& dynamics = step.model().dynamics;
  const Inertia& inertia = step.model().bodies[body].inertia;
  const Pose& X_WB = step.placement().X_WB()[body];
  const std::span<const double> x = undriven_motion_;
  const double drag = -dynamics.inertia_scale / (dynamics.time_step * dynamics.time_step);
  const Mat3 tensor = drag * (X_WB.R * inertia.tensor * transpose(X_WB.R));

  Chain& chain = chains_[0];
  chain.set(step, body, X_WB * inertia.centre);
  const Twist motion = chain.motion(x);
  const Vec3 force = inertia.mass * (dynamics.gravity + drag * motion.linear);
  const Vec3 torque = tensor * motion.angular;
  for (const Mover& mover : chain.movers) {
    const auto& [turn, shift] = mover.twist;
    const Twist change = carry(chain, mover, x, force, torque);
    push(chain, mover.v, (drag * inertia.mass) * (change.linear + cross(motion.angular, shift)),
         tensor * (change.angular - cross(turn, motion.angular)) + cross(turn, torque) +
             cross(shift, force));
  }
}

void Variation::add_joint_forces(const Step& step, const Body& body) {
  const auto& [stiffness, rest, friction] = body.forces;
  const double q = step.q()[body.iq];
  const double x = step.solution().x[body.iv];
  const double rate = body.coupling.rate(q);
  const double pull = stiffness * (rest - body.coupling.position(q) - 2 * rate * x);
  force_(body.iv, body.iv) +=
      body.coupling.curvature(q) * (pull - std::copysign(friction, rate * x)) -
      stiffness * rate * rate;
}

void Variation::add_contact(const Step& step, int contact, const DualContactPoint& point) {
  const Contact& at = step.contacts()[contact];
  const std::span<const double> x = step.solution().x;
  const std::array geoms{step.model().pairs[at.pair].a, step.model().pairs[at.pair].b};
  for (int side = 0; side < 2; ++side) {
    chains_[side].set(step, step.model().geoms[geoms[side]].body, at.point);
  }
  const Twist a = chains_[0].motion(x);
  const Twist b = chains_[1].motion(x);
  const Twist motion{a.angular - b.angular, a.linear - b.linear};
  const Vec3 force = step.force(contact);
  const int cones = step.cones_per_contact();
  rows_.clear();
  for (int k = 0; k < cones; ++k) rows_.push_back(step.rows(contact, k));

  // A joint above both bodies is on both chains, and its two parts add.
  for (int side = 0; side < 2; ++side) {
    const double sign = side == 0 ? 1 : -1;
    const Vec3 arm = step.placement().X_WG()[geoms[side]].p - at.point;
    for (const Mover& mover : chains_[side].movers) {
      const auto& [angular, linear] = mover.twist;
      const ContactPoint rate = rate_of(point, 6 * side, {angular, linear + cross(angular, arm)});
      const Vec3 turn = cone_turn(at.normal, rate.normal, step.friction_sides());
      const Vec3 slip = sign * carry(chains_[side], mover, x, sign * force, {}).linear +
                        cross(motion.angular, rate.point) - cross(turn, motion.linear);
      for (int k = 0; k < cones; ++k) {
        const Vec3 change = transpose_times(rows_[k], slip) + Vec3{rate.distance, 0, 0};
        for (int r = 0; r < 3; ++r) slacks_(3 * (contact * cones + k) + r, mover.v) += change[r];
      }
      const Vec3 pull = cross(turn, force);
      const Vec3 torque = cross(rate.point, force);
      push(chains_[0], mover.v, pull, torque);
      push(chains_[1], mover.v, -pull, -torque);
    }
  }
}

void Variation::run(const Step& step, std::span<const char> acting) {
  const Model& model = step.model();
  const auto rows = 3 * std::ssize(acting);
  if (slacks_.rows() < rows) slacks_.resize(2 * rows, model.nv());
  slacks_.topRows(rows).setZero();
  force_.setZero(model.nv(), model.nv());
  undriven_motion_.assign(model.nv(), 0);
  std::copy_n(step.solution().x.begin(), model.nv_objects(), undriven_motion_.begin());
  for (const int b : model.undriven_bodies) {
    if (model.bodies[b].inertia.mass > 0) add_inertia(step, b);
  }
  for (const int b : model.resisting_bodies) add_joint_forces(step, model.bodies[b]);
  force_.bottomRows(model.nu()).setZero();  // The actuators bear the weight of passive links too.
  for (int v = model.nv_objects(); v < model.nv(); ++v)
    force_(v, v) = -model.actuator_of(v).stiffness;

  const std::vector<Contact>& contacts = step.contacts();
  const std::span<const Pose> X_WG = step.placement().X_WG();
  const std::size_t cones = step.cones_per_contact();
  int known_pair = -1;
  for (int c = 0; c < std::ssize(contacts); ++c) {
    if (std::ranges::count(acting.subspan(c * cones, cones), 1) == 0) continue;
    if (known_pair != contacts[c].pair) {
      known_pair = contacts[c].pair;
      const auto [a, b] = model.pairs[known_pair].geoms();
      collide_with_derivatives(model.geoms[a].shape, X_WG[a], model.geoms[b].shape, X_WG[b],
                               model.dynamics.contact_margin, manifold_, contacts[c].points);
    }
    add_contact(step, c, manifold_[contacts[c].corner]);
  }
}

}  // namespace dexplan
