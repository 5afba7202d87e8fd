#include "compile/joints.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/limits.h"
#include "geometry/position_limit.h"

#include "task/validity.h"

namespace dexplan {
namespace {

void check_joint(const JointSpec& joint) {
  check_position(joint.X_PJ.p, "a link's pose", joint.source);
  check_position(joint.X_JC.p, "a joint's pose", joint.source);
  if (!joint.has_axis()) return;
  if (!std::isnormal(squared_norm(joint.axis))) {
    throw InputError(joint.source, fmt::format("joint {} has a zero axis", quote(joint.name)),
                     "give it a direction such as 0 0 1, or make it fixed");
  }
  const bool ordered = joint.lower <= joint.upper;
  if (joint.mimic || (ordered && joint.lower <= kMaxLength && joint.upper >= -kMaxLength)) return;
  throw InputError(joint.source,
                   fmt::format("joint {} has limits from {:g} to {:g}", quote(joint.name),
                               joint.lower, joint.upper),
                   "put the lower limit first, and use metres or radians");
}

void follow_to_top(JointSpec& joint, const JointsByName& joints, const Description& model) {
  Mimic& mimic = *joint.mimic;
  for (std::size_t steps = 0; steps <= joints.size(); ++steps) {
    if (!joints.contains(mimic.leader)) {
      throw InputError(mimic.source,
                       fmt::format("joint {} follows {}, but no moving joint has that name",
                                   quote(joint.name), quote(mimic.leader)),
                       suggest(mimic.leader, joint_names(model)));
    }
    const std::optional<Mimic> next = joints.at(mimic.leader)->mimic;
    if (!next) {
      return check_position({mimic.coupling.multiplier, mimic.coupling.offset, 0}, "a mimic",
                            mimic.source);
    }
    if (!mimic.coupling.is_linear() && !next->coupling.is_linear()) {
      throw InputError(mimic.source,
                       fmt::format("joint {} follows another by a curve, and so does that one",
                                   quote(joint.name)),
                       "make it follow the joint that is driven");
    }
    mimic = {next->leader, mimic.coupling.after(next->coupling), mimic.source};
    if (!joints.contains(mimic.leader)) mimic.source = next->source;
  }
  throw InputError(mimic.source, fmt::format("joint {} follows itself", quote(joint.name)),
                   "make one joint of the cycle the leader");
}

/// The stretch of a leader's range, about its reference, in which a follower is within its limits.
Range leader_room(const JointSpec& follower, const JointSpec& leader) {
  const Coupling& coupling = follower.mimic->coupling;
  if (coupling.is_linear()) {
    const double a = (follower.lower - coupling.offset) / coupling.multiplier;
    const double b = (follower.upper - coupling.offset) / coupling.multiplier;
    return intersection({leader.lower, leader.upper}, {std::min(a, b), std::max(a, b)});
  }
  constexpr int kSamples = 1000;
  const double from = std::clamp(leader.reference, leader.lower, leader.upper);
  const auto go_toward = [&](double end) {
    for (int k = 1; k <= kSamples; ++k) {
      const double position = coupling.position(std::lerp(from, end, 1.0 * k / kSamples));
      if (position < follower.lower || position > follower.upper)
        return std::lerp(from, end, (k - 1.0) / kSamples);
    }
    return end;
  };
  return {go_toward(std::max(leader.lower, from - 2 * kPi)),
          go_toward(std::min(leader.upper, from + 2 * kPi))};
}

void fold_limits(const JointSpec& follower, JointSpec& leader, Names& notes) {
  const auto [lower, upper] = leader_room(follower, leader);
  if (upper - lower < rules::kJointLimit || lower > kMaxLength || upper < -kMaxLength) {
    notes.push_back(fmt::format("ignored the limits of mimic joint {}, which leave {} no room",
                                quote(follower.name), quote(leader.name)));
  } else {
    if (lower > leader.lower + rules::kJointLimit || upper < leader.upper - rules::kJointLimit) {
      notes.push_back(fmt::format("the limits of joint {} cut the range of {} to [{:g}, {:g}]",
                                  quote(follower.name), quote(leader.name), lower + 0.0,
                                  upper + 0.0));
    }
    leader.lower = lower;
    leader.upper = upper;
  }
  const Coupling& coupling = follower.mimic->coupling;
  double gain = coupling.is_linear() ? std::abs(coupling.multiplier) : 0;
  constexpr int kSamples = 64;
  for (int k = 0; k <= kSamples && !coupling.is_linear(); ++k) {
    const double x = std::lerp(std::max(leader.lower, -2 * kPi), std::min(leader.upper, 2 * kPi),
                               1.0 * k / kSamples);
    gain = std::max(gain, std::abs(coupling.rate(x)));
  }
  leader.max_speed = std::min(leader.max_speed, follower.max_speed / gain);
  leader.max_acceleration = std::min(leader.max_acceleration, follower.max_acceleration / gain);
}

std::string describe_mimic(const JointSpec& joint) {
  const auto& [leader, coupling, source] = *joint.mimic;
  return coupling.is_linear()
             ? fmt::format("joint {} is {:g} * {} + {:g}", quote(joint.name), coupling.multiplier,
                           quote(leader), coupling.offset + 0.0)
             : fmt::format("joint {} follows {} along a curve", quote(joint.name), quote(leader));
}

}  // namespace

JointsByName moving_joints(Description& model) {
  JointsByName joints;
  for (JointSpec& joint : model.joints) {
    if (joint.has_axis()) joints[joint.name] = &joint;
  }
  return joints;
}

JointSpec& named_joint(Description& model, const std::string& name, const Source& source) {
  const auto joint = std::ranges::find(model.joints, name, &JointSpec::name);
  if (joint != model.joints.end() && joint->has_axis()) return *joint;
  throw InputError(source, "the model has no moving joint named " + quote(name),
                   suggest(name, joint_names(model)));
}

void make_leader(Description& model, const std::string& name) {
  const JointsByName joints = moving_joints(model);
  const auto [old, coupling, source] = *std::exchange(joints.at(name)->mimic, std::nullopt);
  const Coupling back{1 / coupling.multiplier, -coupling.offset / coupling.multiplier + 0.0};
  for (JointSpec& joint : model.joints) {
    if (!joint.mimic || joint.mimic->leader != old) continue;
    joint.mimic = {name, joint.mimic->coupling.after(back), joint.mimic->source};
  }
  joints.at(old)->mimic = {name, back, source};
}

void check_joints(Description& model) {
  const JointsByName joints = moving_joints(model);
  for (JointSpec& joint : model.joints) {
    check_joint(joint);
    if (joint.mimic) follow_to_top(joint, joints, model);
  }
}

std::map<std::string, double> lock_joints(Description& model,
                                          std::map<std::string, double> positions) {
  const JointsByName joints = moving_joints(model);
  for (const auto& [name, joint] : joints) {
    if (joint->mimic || joint->upper - joint->lower >= rules::kJointLimit) continue;
    if (!positions.try_emplace(name, joint->lower).second) continue;
    // CAD exporters write limits of 0 to 0 where they were given none.
    (joint->lower == 0 ? model.warnings : model.notes)
        .push_back(fmt::format("the limits of joint {} leave it no room, so it is locked at {:g}",
                               quote(name), joint->lower));
  }
  Names locked;
  for (JointSpec& joint : model.joints) {
    if (!joint.has_axis()) continue;
    if (joint.mimic) {
      const auto& [leader, coupling, source] = *joint.mimic;
      if (positions.contains(leader) ||
          (std::abs(coupling.multiplier) < 1e-12 && coupling.is_linear())) {
        const double lead = positions.contains(leader) ? positions.at(leader) : 0;
        positions.try_emplace(joint.name, coupling.position(lead));
      } else if (!positions.contains(joint.name)) {
        fold_limits(joint, *joints.at(leader), model.notes);
        model.notes.push_back(describe_mimic(joint));
      }
    }
    if (!positions.contains(joint.name)) continue;
    const double position = positions.at(joint.name);
    joint.X_PJ = joint.X_PJ * joint.motion(position);
    joint.type = JointType::kFixed;
    joint.mimic.reset();
    locked.push_back(fmt::format("{} at {:g}", joint.name, position));
  }
  if (!locked.empty()) model.notes.push_back("locked " + join(locked));
  return positions;
}

const Keyframe* named_keyframe(const Description& model, const PoseSpec& pose) {
  if (!pose.keyframe) return nullptr;
  const auto& [name, source] = *pose.keyframe;
  Names known;
  for (const Keyframe& keyframe : model.keyframes) {
    if (known.emplace_back(keyframe.name) == name) return &keyframe;
  }
  throw InputError(
      source, "the model has no keyframe named " + quote(name),
      known.empty() ? "give its joints' values, as {name: 0.25}" : suggest(name, known));
}

std::optional<double> given_position(const Description& model, const JointSpec& joint,
                                     const PoseSpec& pose, const std::string& model_name) {
  constexpr double kAgreement = 0.02;  // [m or rad] As a simulator's soft coupling leaves them.
  const auto own = std::ranges::find(pose.joints, joint.name, &ForJoint<double>::joint);
  std::optional<double> position;
  if (own != pose.joints.end()) {
    position = own->value;
    check_limits(own->value, model_name + "." + joint.name, joint.lower, joint.upper, own->source);
  }
  for (const auto& [name, value, source] : pose.joints) {
    const auto other = std::ranges::find(model.joints, name, &JointSpec::name);
    if (other == model.joints.end() || !other->mimic || other->mimic->leader != joint.name)
      continue;
    const Coupling& coupling = other->mimic->coupling;
    if (!position) {
      position = coupling.inverse(value, {joint.lower, joint.upper});
      check_limits(*position, model_name + "." + joint.name, joint.lower, joint.upper, source);
    }
    const double slack = (other->type == JointType::kSlider ? 0.1 : 1) * kAgreement;
    if (std::abs(coupling.position(*position) - value) <= slack) continue;
    throw InputError(source,
                     fmt::format("joint {} follows {}, which puts it at {:g}", quote(name),
                                 quote(joint.name), coupling.position(*position)),
                     "give a value to just one of the two");
  }
  const Keyframe* keyframe = named_keyframe(model, pose);
  if (position || keyframe == nullptr || !keyframe->joints.contains(joint.name)) return position;
  return Range{joint.lower, joint.upper}.clamp(keyframe->joints.at(joint.name));
}

void check_limits(double position, const std::string& name, double lower, double upper,
                  const Source& source) {
  check_position({position, 0, 0}, quote(name), source);
  if (position >= lower - rules::kJointLimit && position <= upper + rules::kJointLimit) return;
  throw InputError(source, fmt::format("{} is {}, outside its limits", quote(name), position),
                   fmt::format("use a value from {} to {}, in radians or metres", lower, upper));
}

}  // namespace dexplan
