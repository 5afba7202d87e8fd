#include "compile/actuators.h"

#include <fmt/core.h>

#include <algorithm>

#include "compile/joints.h"

namespace dexplan {
namespace {

/// Makes follower - its reference = offset + multiplier * (leader - its reference).
void tie(JointSpec& follower, const JointSpec& leader, double multiplier, double offset,
         const Source& source) {
  follower.mimic = {leader.name,
                    {multiplier, follower.reference + offset - multiplier * leader.reference},
                    source};
}

/// Returns whether the tendon's range is so narrow that it stands for an equality.
/// @param drags Whether it is all that moves one of its joints. It may then have more play, since
/// to ignore it would leave that joint dangling.
bool tie_by_range(const TendonSpec& tendon, const JointsByName& joints, bool drags) {
  const double most_play = drags ? 0.3 : 0.01;  // [rad or m]
  if (tendon.terms.size() != 2) return false;
  const auto& [leader, a] = tendon.terms[0];
  const auto& [follower, b] = tendon.terms[1];
  if (!(tendon.range.width() < most_play * std::abs(b))) return false;
  const double length = a * joints.at(leader)->reference + b * joints.at(follower)->reference;
  const double stretch = (tendon.range.lower + tendon.range.upper) / 2 - length;
  tie(*joints.at(follower), *joints.at(leader), -a / b, stretch / b, tendon.source);
  return true;
}

/// An actuator's length, as rate * coordinate + offset for each coordinate that it moves.
struct Transmission {
  std::map<std::string, double> rates;
  double offset = 0;
};

Transmission transmission_of(const ActuatorSpec& actuator, const Entry& entry,
                             const JointsByName& joints) {
  Transmission length;
  for (const auto& [name, coefficient] : actuator.terms) {
    if (entry.locked.contains(name)) {
      length.offset += coefficient * entry.locked.at(name);
      continue;
    }
    const JointSpec& joint = *joints.at(name);
    const Coupling coupling = joint.mimic ? joint.mimic->coupling : Coupling{};
    length.rates[coordinate_of(joint)] += coefficient * coupling.multiplier;
    length.offset += coefficient * coupling.offset;
  }
  std::erase_if(length.rates, [](const auto& rate) { return std::abs(rate.second) < 1e-12; });
  return length;
}

void add_file_actuators(Entry& entry, const JointsByName& joints) {
  for (const ActuatorSpec& spec : entry.description.actuators) {
    const Transmission length = transmission_of(spec, entry, joints);
    const bool alone = length.rates.size() == 1;
    if (length.rates.size() > 1) {
      entry.description.notes.push_back(fmt::format(
          "actuator {} moves several coordinates: each is commanded by itself, within that "
          "actuator's force",
          quote(spec.name)));
    }
    for (const auto& [name, rate] : length.rates) {
      const auto [place, first] = entry.actuators.try_emplace(name);
      Actuator& actuator = place->second;
      actuator.stiffness += spec.stiffness * rate * rate;
      const Range effort = spec.force.mapped(rate);
      if (first || !alone) {
        actuator.effort = intersection(actuator.effort, effort);
      } else if (spec.stiffness > 0 || std::isfinite(effort.width())) {
        actuator.effort = {actuator.effort.lower + effort.lower,
                           actuator.effort.upper + effort.upper};
      }
      if (!alone || spec.stiffness == 0) continue;
      actuator.commands =
          intersection(actuator.commands, spec.targets.mapped(1 / rate, -length.offset / rate));
    }
  }
}

/// Calls set(coordinate's joint, value, rate) for each coordinate that a setting reaches. The rate
/// is that of the joint which was named.
template <class Set>
void apply_setting(const JointSetting& setting, Entry& entry, const Set& set) {
  Description& model = entry.description;
  for (JointSpec& joint : model.joints) {
    if (setting.all && joint.has_axis() && !joint.mimic) set(joint, setting.all->value, 1.0);
  }
  for (const auto& [name, value, source] : setting.named) {
    if (entry.locked.contains(name)) continue;
    const JointSpec& joint = named_joint(model, name, source);
    const double rate = joint.mimic ? std::abs(joint.mimic->coupling.multiplier) : 1;
    const bool leader_too = joint.mimic && std::ranges::count(setting.named, joint.mimic->leader,
                                                              &ForJoint<double>::joint) > 0;
    if (!leader_too && rate > 0) set(named_joint(model, coordinate_of(joint), source), value, rate);
  }
}

void choose_commanded(Entry& entry, bool file_has_actuators, const Conventions& conventions) {
  Description& model = entry.description;
  const ModelSpec& spec = *entry.spec;
  const auto on_base = [&](const JointSpec& joint) {
    return spec.base &&
           std::ranges::count(spec.base->value.joints, joint.name, &JointSpec::name) > 0;
  };
  Names undriven;
  for (const JointSpec& joint : model.joints) {
    if (!joint.has_axis() || joint.mimic || entry.actuators.contains(joint.name)) continue;
    const bool has_none = joint.passive || (file_has_actuators && !on_base(joint));
    const bool given =
        std::ranges::count(spec.stiffness.named, joint.name, &ForJoint<double>::joint) > 0;
    if (has_none && !given) undriven.push_back(joint.name);
    if (!has_none || given || !conventions.real_actuators) entry.actuators.try_emplace(joint.name);
  }
  for (const auto& [name, source] : spec.passive) {
    entry.actuators.erase(coordinate_of(named_joint(model, name, source)));
  }
  if (undriven.empty()) return;
  model.notes.push_back(fmt::format(
      "no actuator drives {}, {}", join(undriven),
      conventions.real_actuators ? "so it is passive" : "but format 1 commands every joint"));
}

/// A coordinate's own limit on effort, with those of its followers that are driven as it is.
Range joint_effort(const Description& model, const JointSpec& leader) {
  Range effort = leader.effort;
  for (const JointSpec& joint : model.joints) {
    if (!joint.mimic || joint.mimic->leader != leader.name) continue;
    const auto drives_it = [&](const ActuatorSpec& actuator) {
      return std::ranges::count(actuator.terms, joint.name, &LengthTerm::joint) > 0;
    };
    if (joint.mimic->coupling.multiplier == 0 || std::ranges::none_of(model.actuators, drives_it))
      continue;
    const Range own = joint.effort.mapped(joint.mimic->coupling.multiplier);
    effort = {effort.lower + own.lower, effort.upper + own.upper};
  }
  return effort;
}

void bound_commands(const JointSpec& joint, const Conventions& conventions, Actuator& actuator) {
  const Range limits{joint.lower, joint.upper};
  if (!conventions.real_actuators || actuator.commands == Range::all()) actuator.commands = limits;
  if (intersection(actuator.commands, limits).width() >= 0) return;
  throw InputError(joint.source,
                   fmt::format("the commands of joint {} run from {:g} to {:g}, outside its limits",
                               quote(joint.name), actuator.commands.lower, actuator.commands.upper),
                   "correct its actuator's control range, which is never in degrees");
}

}  // namespace

void couple_tendons(Description& model, const Conventions& conventions) {
  const JointsByName joints = moving_joints(model);
  std::map<std::string, int> tendons_on;
  std::set<std::string> driven;
  for (const TendonSpec& tendon : model.tendons) {
    for (const LengthTerm& term : tendon.terms) ++tendons_on[term.joint];
  }
  for (const ActuatorSpec& actuator : model.actuators) {
    if (actuator.tendon.empty()) driven.insert(actuator.terms.front().joint);
  }
  const auto follows = [&](const LengthTerm& term) {
    return joints.at(term.joint)->mimic.has_value();
  };
  const auto is_driven = [&](const LengthTerm& term) { return driven.contains(term.joint); };
  const auto is_actuated = [&](const LengthTerm& term) {
    return std::ranges::any_of(model.actuators, [&](const ActuatorSpec& actuator) {
      return std::ranges::count(actuator.terms, term.joint, &LengthTerm::joint) > 0;
    });
  };
  const auto is_hinge = [&](const LengthTerm& term) {
    return joints.at(term.joint)->type == JointType::kHinge;
  };
  const auto is_shared = [&](const LengthTerm& term) { return tendons_on[term.joint] > 1; };
  for (const TendonSpec& tendon : model.tendons) {
    const std::vector<LengthTerm>& terms = tendon.terms;
    const bool open = terms.size() > 1 && std::ranges::none_of(terms, follows);
    const bool drags = conventions.real_actuators &&
                       std::ranges::count_if(terms, is_actuated) == 1 &&
                       std::ranges::all_of(terms, is_hinge);
    if (open && tie_by_range(tendon, joints, drags)) continue;
    if (std::isfinite(tendon.range.lower) || std::isfinite(tendon.range.upper)) {
      model.ignored.insert("the range of tendon " + quote(tendon.name));
    }
    const bool pulled = !tendon.name.empty() &&
                        std::ranges::count(model.actuators, tendon.name, &ActuatorSpec::tendon) > 0;
    if (!open || (conventions.real_actuators && !pulled)) continue;
    if (std::ranges::count_if(terms, is_driven) > 1 || std::ranges::any_of(terms, is_shared)) {
      model.notes.push_back(fmt::format(
          "the joints of tendon {} stay separate, as other actuators or tendons also move them",
          quote(tendon.name)));
      continue;
    }
    // A pull on the tendon turns equally stiff joints in proportion to their coefficients.
    auto leader = std::ranges::find_if(terms, is_driven);
    if (leader == terms.end()) leader = terms.begin();
    for (const LengthTerm& term : terms) {
      if (term.joint == leader->joint) continue;
      tie(*joints.at(term.joint), *joints.at(leader->joint), term.coefficient / leader->coefficient,
          0, tendon.source);
    }
  }
}

void lead_by_driven_joints(Description& model) {
  const JointsByName joints = moving_joints(model);
  std::set<std::string> named;
  for (const bool on_tendon : {false, true}) {
    for (const ActuatorSpec& actuator : model.actuators) {
      if (actuator.tendon.empty() == on_tendon) continue;
      const JointSpec& joint = *joints.at(actuator.terms.front().joint);
      if (named.contains(coordinate_of(joint))) continue;
      if (joint.mimic && joint.mimic->coupling.is_linear() &&
          std::abs(joint.mimic->coupling.multiplier) > 1e-12) {
        make_leader(model, joint.name);
      }
      named.insert(coordinate_of(joint));
    }
  }
}

void assign_actuators(Entry& entry, bool file_has_actuators, const Conventions& conventions) {
  Description& model = entry.description;
  const ModelSpec& spec = *entry.spec;
  const JointsByName joints = moving_joints(model);
  add_file_actuators(entry, joints);
  choose_commanded(entry, file_has_actuators, conventions);
  for (auto& [name, actuator] : entry.actuators) {
    const JointSpec& joint = *joints.at(name);
    actuator.effort = intersection(actuator.effort, joint_effort(model, joint));
    bound_commands(joint, conventions, actuator);
    if (joint.forces.friction > 0) model.ignored.insert("the friction of driven joints");
  }
  const auto on_actuator = [&](const JointSetting& setting, const auto& set) {
    apply_setting(setting, entry, [&](const JointSpec& joint, double value, double rate) {
      if (entry.actuators.contains(joint.name)) set(entry.actuators.at(joint.name), value, rate);
    });
  };
  JointSetting stiffness = spec.stiffness;
  if (!conventions.real_actuators) {
    std::erase_if(stiffness.named, [&](const auto& given) {
      return joints.contains(given.joint) && joints.at(given.joint)->mimic;
    });
  }
  on_actuator(stiffness,
              [](Actuator& a, double value, double rate) { a.stiffness = value * rate * rate; });
  on_actuator(spec.max_effort, [](Actuator& a, double value, double rate) {
    a.effort = {-value * rate, value * rate};
  });
  apply_setting(spec.max_speed, entry, [](JointSpec& joint, double value, double rate) {
    joint.max_speed = value / rate;
  });
  apply_setting(spec.max_acceleration, entry, [](JointSpec& joint, double value, double rate) {
    joint.max_acceleration = value / rate;
  });
}

}  // namespace dexplan
