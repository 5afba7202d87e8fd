// Rollouts of a hand and its object, one in each SIMD lane. docs/hands.md has the mathematics.
//
// Contacts are found and linearised once in each step. The step is then cut into short substeps,
// each with one sweep of projected Gauss-Seidel over the contact forces, which always lie in their
// cones. That converges far sooner than many sweeps of one long step, in which the object is much
// lighter than the servos are stiff (Macklin et al., "Small Steps in Physics Simulation", 2019).
// Only the kernels include this.
#pragma once

#include "horizon/touch.h"

namespace dexplan::horizon {
namespace {  // NOLINT(google-build-namespaces,cert-dcl59-cpp)

class LaneRollout {
 public:
  LaneRollout(const Rollouts& job, const float* knots)
      : job_(job),
        rig_(*job.rig),
        knots_(knots),
        h_(job.time_step),
        dt_(h_ / static_cast<float>(job.substeps)) {
    const RigState& start = job.start;
    position_ = all(start.position);
    turn_ = {all(start.quaternion[0]),
             {all(start.quaternion[1]), all(start.quaternion[2]), all(start.quaternion[3])}};
    velocity_ = all(start.velocity);
    spin_ = all(start.spin);
    for (int j = 0; j < rig_.joint_count; ++j) {
      q_[j] = all(start.joints[j]);
      u_[j] = all(start.commands[j]);
      give_[j] = 1 / (rig_.joints[j].stiffness + rig_.joints[j].damping / dt_);
    }

    shift_give_ = dt_ * dt_ / rig_.object.mass;
    for (int i = 0; i < 9; ++i)
      turn_give_[i / 3][i % 3] = dt_ * dt_ * rig_.object.inverse_inertia[i / 3][i % 3];
  }

  void begin_step(int step) {
    cost_ = Floats{};
    place_links();
    move_commands(step);
    find_contacts();
    const Axes& R_OP = X_OL_[0].axes;
    fall_ = times(R_OP, (dt_ * dt_) * all(rig_.gravity));
    shift_ = rotation_ = Triple{};
    shift_before_ = -dt_ * times(R_OP, velocity_);
    rotation_before_ = -dt_ * times(R_OP, spin_);
    for (int j = 0; j < rig_.joint_count; ++j) dq_[j] = Floats{};
  }

  /// Moves everything as it would with no contact.
  void begin_substep() {
    for (int j = 0; j < rig_.joint_count; ++j) {
      const RigJoint& joint = rig_.joints[j];
      lead_[j] += du_[j];
      const Floats deflection =
          clamped(lead_[j] - dq_[j], all(joint.least_deflection), all(joint.most_deflection));
      dq_[j] = clamped(dq_[j] + give_[j] * joint.stiffness * deflection, joint.lower - q_[j],
                       joint.upper - q_[j]);
    }
    const Triple coasting = (1 - dt_ / job_.coasting) * (shift_ - shift_before_);
    const Triple spinning = (1 - dt_ / job_.coasting) * (rotation_ - rotation_before_);
    shift_before_ = shift_;
    rotation_before_ = rotation_;
    shift_ = shift_ + coasting + fall_;
    rotation_ = rotation_ + spinning;
  }

  int contact_count() const { return contact_count_; }

  /// Applies the force, within its cone, that keeps one contact from sinking in or slipping.
  /// @param share Of the step, at the end of this substep.
  DEXPLAN_LANEWISE void relax(int index, float share) {
    LaneContact& contact = contacts_[index];
    const LaneTouch& touch = contact.touch;
    Triple motion = -contact.anchor;
    for (int k = 0; k < contact.depth; ++k)
      motion = motion - dq_[contact.joints[k]] * contact.columns[k];
    motion = motion + shift_ + cross(rotation_, touch.point);
    const Floats parting = dot(motion, touch.normal);
    const Floats sinking = share * contact.overlap - touch.gap - parting;
    const Floats pressure = contact.normal_stiffness * positive_part(sinking);
    const Triple across = motion - parting * touch.normal;
    const Floats held =
        smaller(touch.friction * pressure * inverse_root(dot(across, across) + 1e-16F),
                contact.sliding_stiffness);
    contact.anchor = contact.anchor + (1.0F - held * contact.sliding_give) * across;
    const Triple force = pressure * touch.normal - held * across;
    shift_ = shift_ + shift_give_ * force;
    rotation_ = rotation_ + times(all(turn_give_), cross(touch.point, force));
    for (int k = 0; k < contact.depth; ++k)
      dq_[contact.joints[k]] -= give_[contact.joints[k]] * dot(contact.columns[k], force);
  }

  void end_step(int step) {
    for (int j = 0; j < rig_.joint_count; ++j) q_[j] += dq_[j];
    position_ =
        position_ + times(R_PO_, shift_ - cross(rotation_, all(rig_.object.centre_of_mass)));
    turn_ = turned(turn_, rotation_);
    velocity_ = (1 / dt_) * times(R_PO_, shift_ - shift_before_);
    spin_ = (1 / dt_) * times(R_PO_, rotation_ - rotation_before_);
    add_costs();
    total_ += cost_;
    if (step % 2 == 1) total_ += 2 * job_.cost.crowding * crowding();
  }

  void write_costs(float* costs) const {
    const Floats mean =
        (total_ + job_.cost.last * cost_) / (static_cast<float>(job_.step_count) + job_.cost.last);
    __builtin_memcpy(costs, &mean, sizeof(mean));
  }

  /// Of the first lane.
  void write(RigState& state) const {
    state = {{position_.x[0], position_.y[0], position_.z[0]},
             {turn_.w[0], turn_.v.x[0], turn_.v.y[0], turn_.v.z[0]},
             {velocity_.x[0], velocity_.y[0], velocity_.z[0]},
             {spin_.x[0], spin_.y[0], spin_.z[0]}};
    for (int j = 0; j < rig_.joint_count; ++j) {
      state.joints[j] = q_[j][0];
      state.commands[j] = u_[j][0];
    }
  }

 private:
  struct LaneContact {
    LaneTouch touch;  ///< Its point is from the centre of mass.
    Floats overlap;   ///< That it began with, which is undone evenly over the step.
    Triple anchor;    ///< The relative motion at which friction holds it.
    Floats normal_stiffness, sliding_stiffness, sliding_give;
    int depth;
    int joints[kMaxDepth];
    Triple columns[kMaxDepth];  ///< The motion of the link's point for a unit of each joint.
  };

  void place_links() {
    R_PO_ = to_axes(turn_);
    X_OL_[0] = inverse({R_PO_, position_});
    for (int l = 1; l < rig_.link_count; ++l) {
      const RigLink& link = rig_.links[l];
      Frame frame = place(X_OL_[link.parent], link.in_parent);
      const Floats x =
          link.joint < 0 ? all(link.offset) : link.multiplier * q_[link.joint] + link.offset;
      if (link.slides) {
        frame.origin = frame.origin + x * frame.axes.z;
      } else {
        frame.axes = turned_about_z(frame.axes, x);
      }
      X_OL_[l] = frame;
    }
  }

  void move_commands(int step) {
    const float* before = knots_ + job_.knot_before[step] * rig_.joint_count * kBlock;
    const float* after = before + rig_.joint_count * kBlock;
    const float share = job_.share_of_next[step];
    Floats restless{};
    for (int j = 0; j < rig_.joint_count; ++j) {
      const RigJoint& joint = rig_.joints[j];
      const Floats wanted =
          (1 - share) * load(before + j * kBlock) + share * load(after + j * kBlock);
      const Floats most = all(h_ * joint.max_speed);
      const Floats change = clamped(wanted - u_[j], -most, most);
      lead_[j] = u_[j] - q_[j];
      du_[j] = dt_ / h_ * change;
      u_[j] += change;
      restless += change * change;
    }
    cost_ += job_.cost.restless / (h_ * h_) * restless;
  }

  void find_contacts() {
    contact_count_ = 0;
    const PalmTouches palm(rig_, X_OL_[0]);
    for (int l = rig_.link_count - 1; l >= 0; --l) {
      LaneTouch touch;
      if (touch_link(rig_, rig_.links[l], X_OL_[l], touch)) add_contact(touch, l);
      if (!rig_.links[l].is_tip) continue;
      const RigCapsule& core = rig_.links[l].core;
      const Triple tip = place(X_OL_[l], all(core.centre) + core.half_length * all(core.axis));
      cost_ += job_.cost.reach * larger(outside_box(tip, all(rig_.object.half_core)),
                                        all(core.radius + rig_.object.radius));
    }
    for (const LaneTouch& touch : palm.touches) {
      if (any_below(touch.gap, all(kMargin))) add_contact(touch, 0);
    }
  }

  void add_contact(const LaneTouch& touch, int link) {
    // [m/s] An overlap is an error of sensing or of shape, and must not launch the object.
    constexpr float kMostPushedOut = 0.04F;
    LaneContact& contact = contacts_[contact_count_++];
    const Triple lever = touch.point - all(rig_.object.centre_of_mass);
    const Triple& normal = touch.normal;
    contact.touch = {touch.gap < kMargin ? positive_part(touch.gap) : all(kFar), lever, normal,
                     touch.friction};
    contact.overlap = clamped(-touch.gap, Floats{}, all(kMostPushedOut * h_));
    contact.anchor = Triple{};
    // How far the contact gives to a unit force along its normal, and the sum of that over three
    // axes.
    const Triple moment = cross(lever, normal);
    const float mean_turn_give = (turn_give_[0][0] + turn_give_[1][1] + turn_give_[2][2]) / 3;
    Floats along = shift_give_ + dot(moment, times(all(turn_give_), moment));
    Floats trace = 3 * shift_give_ + 2 * mean_turn_give * dot(lever, lever);
    contact.depth = 0;
    for (int l = link; l > 0; l = rig_.links[l].parent) {
      const RigLink& carrier = rig_.links[l];
      if (carrier.joint < 0) continue;
      const Frame& frame = X_OL_[l];
      const Triple column =
          carrier.multiplier *
          (carrier.slides ? frame.axes.z : cross(frame.axes.z, touch.point - frame.origin));
      const Floats pressing = dot(column, normal);
      along += give_[carrier.joint] * pressing * pressing;
      trace += give_[carrier.joint] * dot(column, column);
      contact.joints[contact.depth] = carrier.joint;
      contact.columns[contact.depth++] = column;
    }
    contact.normal_stiffness = 1.0F / along;
    // The softer direction across the normal has from a half to all of the rest.
    constexpr float kSofterShare = 0.7F;
    contact.sliding_give = kSofterShare * larger(trace - along, along);
    contact.sliding_stiffness = 1.0F / contact.sliding_give;
  }

  void add_costs() {
    const RigCost& weights = job_.cost;
    const float* goal = weights.quaternion;
    const Floats cosine = magnitude(goal[0] * turn_.w + goal[1] * turn_.v.x + goal[2] * turn_.v.y +
                                    goal[3] * turn_.v.z);
    cost_ += weights.turning * root(8.0F * positive_part(1.0F - cosine));  // About the angle.
    const auto squared_offset = [&](const RigFrame& from) {
      const Triple offset = times(all(from.axes), position_ - all(from.origin));
      return dot(offset, offset);
    };
    const Floats astray = squared_offset(weights.home);
    cost_ += root(squared_offset(weights.target)) + astray * (1.0F + weights.steepening * astray);
    cost_ += weights.falling * positive_part(weights.floor - dot(position_, all(weights.up)));
    cost_ += weights.speed * dot(velocity_, velocity_) + weights.spin * dot(spin_, spin_);
    for (int j = 0; j < rig_.joint_count; ++j) {
      const Floats bent = rig_.joints[j].inverse_range * (q_[j] - rig_.joints[j].middle);
      const Floats deflection =
          u_[j] - q_[j] - rig_.joints[j].damping / (rig_.joints[j].stiffness * h_) * dq_[j];
      cost_ += weights.posture * bent * bent + weights.effort * deflection * deflection;
    }
  }

  /// [m] Links pass through each other in a rollout, so one that has them overlap must cost more.
  Floats crowding() const {
    PlacedCore cores[kMaxLinks];
    const Frame X_PO = inverse(X_OL_[0]);
    for (int l = 1; l < rig_.link_count; ++l) {
      const RigCapsule& core = rig_.links[l].core;
      cores[l] = {place(X_PO, place(X_OL_[l], all(core.centre))),
                  times(X_PO.axes, times(X_OL_[l].axes, all(core.axis)))};
    }
    Floats sum{};
    for (int pair = 0; pair < rig_.clearance_count; ++pair) {
      const auto [link, other, is_box] = rig_.clearances[pair];
      const RigCapsule& core = rig_.links[link].core;
      sum += is_box ? overlap_of(core, cores[link], rig_.boxes[other])
                    : overlap_of(core, cores[link], rig_.links[other].core, cores[other]);
    }
    return sum;
  }

  const Rollouts& job_;
  const Rig& rig_;
  const float* knots_;
  float h_, dt_;  ///< [s] A step and a substep.
  // How far a unit of force moves each thing in a substep.
  float give_[kMaxJoints];
  float shift_give_;
  float turn_give_[3][3];

  Triple position_, velocity_, spin_;
  Turn turn_;
  Floats q_[kMaxJoints], u_[kMaxJoints];
  Floats total_{};

  // Of the present step. The object's displacements are in its own axes.
  Axes R_PO_;
  Frame X_OL_[kMaxLinks];
  Triple shift_, rotation_;
  Triple shift_before_, rotation_before_;  ///< One substep ago.
  Triple fall_;
  Floats dq_[kMaxJoints];
  Floats lead_[kMaxJoints];  ///< The commands less q_.
  Floats du_[kMaxJoints];    ///< Their change in a substep.
  Floats cost_;
  int contact_count_ = 0;
  LaneContact contacts_[kCorners + kMaxLinks];
};

/// Each contact's force waits for the one before it, so two vectors of rollouts take turns.
inline void roll_out_lanes(const Rollouts& job, int count) {
  const int block_size = job.knot_count * job.rig->joint_count * kBlock;
  const auto knots = [&](int first) {
    return job.knots + first / kBlock * block_size + first % kBlock;
  };
  for (int first = 0; first < count; first += 2 * kLanes) {
    const bool both = first + kLanes < count;
    LaneRollout a(job, knots(first));
    LaneRollout b(job, knots(both ? first + kLanes : first));
    for (int step = 0; step < job.step_count; ++step) {
      a.begin_step(step);
      if (both) b.begin_step(step);
      for (int substep = 1; substep <= job.substeps; ++substep) {
        const float share = static_cast<float>(substep) / static_cast<float>(job.substeps);
        a.begin_substep();
        if (both) b.begin_substep();
        for (int c = 0; c < a.contact_count() || c < b.contact_count(); ++c) {
          if (c < a.contact_count()) a.relax(c, share);
          if (c < b.contact_count()) b.relax(c, share);
        }
      }
      a.end_step(step);
      if (both) b.end_step(step);
      if (first == 0 && job.states != nullptr) a.write(job.states[step]);
    }
    a.write_costs(job.costs + first);
    if (both) b.write_costs(job.costs + first + kLanes);
  }
}

}  // namespace
}  // namespace dexplan::horizon
