// MJCF's actuators. Each is a <general> one, whose force is gain * input + bias.
#include <fmt/core.h>

#include <algorithm>

#include "io/formats/mjcf_sections.h"

namespace dexplan {
namespace {

/// The first three numbers of an attribute, filled up with zeros.
Vec3 leading_numbers(const Xml& element, const char* attribute, double first) {
  if (!element.has(attribute)) return {first, 0, 0};
  std::vector<double> v = element.numbers(attribute, 1, 10);
  v.resize(3);
  return {v[0], v[1], v[2]};
}

class MjcfActuators {
 public:
  MjcfActuators(const MjcfDocument& document, const MjcfTree& tree, Description& model)
      : document_(document), tree_(tree), model_(model) {
    for (const Xml* tendon : document.section("tendon")) {
      if (tendon->has("name")) tendons_[tendon->get("name")] = tendon;
    }
  }

  void read(const Xml& element) {
    if (is_switched_off(element)) {
      model_.ignored.insert("actuators that <option> disables");
      return;
    }
    ActuatorSpec actuator{.name = element.get_or("name", ""), .source = element.source};
    const std::optional<Range> travel = read_transmission(element, actuator);
    if (!travel) {
      model_.ignored.insert("actuators that act on neither a joint nor a fixed tendon");
      return;
    }
    std::erase_if(actuator.terms, [](const LengthTerm& term) { return term.coefficient == 0; });
    if (actuator.terms.empty()) return;
    actuator.force = intersection(actuator.force, limit(element, "forcerange", "forcelimited"));
    read_law(element, *travel, actuator);
    model_.actuators.push_back(std::move(actuator));
  }

 private:
  Range limit(const Xml& element, const char* range, const char* flag) const {
    return document_.limits(element, range, flag);
  }

  bool is_switched_off(const Xml& element) const {
    const Xml& option = document_.option();
    return option.has("actuatorgroupdisable") &&
           std::ranges::count(option.numbers("actuatorgroupdisable", 1, 31),
                              element.number_or("group", 0)) > 0;
  }

  /// Returns the range of the joint or tendon, or nothing if the actuator is on something else.
  std::optional<Range> read_transmission(const Xml& element, ActuatorSpec& actuator) const {
    const Vec3 gear = leading_numbers(element, "gear", 1);
    if (element.has("tendon")) return read_tendon(element, gear.x, actuator);
    const char* attribute = element.has("joint") ? "joint" : "jointinparent";
    if (!element.has(attribute)) return std::nullopt;
    const std::string& name = element.get(attribute);
    const auto joint = std::ranges::find(tree_.joints, name, &MjcfTree::Joint::name);
    if (joint == tree_.joints.end()) {
      element.fail(
          fmt::format("<{}> drives {}, but no joint has that name", element.name, quote(name)),
          suggest(name, joint_names(model_)));
    }
    if (joint->type == "free") return std::nullopt;
    if (joint->type == "ball") {
      for (int i = 0; i < 3; ++i) actuator.terms.push_back({name + "_r" + "xyz"[i], gear[i]});
    } else {
      actuator.terms = {{name, gear.x}};
    }
    return joint->range;
  }

  std::optional<Range> read_tendon(const Xml& element, double gear, ActuatorSpec& actuator) const {
    const std::string& name = element.get("tendon");
    const auto tendon = std::ranges::find(model_.tendons, name, &TendonSpec::name);
    if (tendon == model_.tendons.end() && !tendons_.contains(name)) {
      Names known;
      for (const auto& entry : tendons_) known.push_back(entry.first);
      element.fail("no tendon is named " + quote(name), suggest(name, known));
    }
    if (tendon == model_.tendons.end()) return std::nullopt;
    actuator.tendon = name;
    actuator.terms = tendon->terms;
    for (LengthTerm& term : actuator.terms) term.coefficient *= gear;
    if (!tendons_.contains(name)) return tendon->range;  // An attached file's.
    actuator.force = limit(document_.with_defaults(*tendons_.at(name)), "actuatorfrcrange",
                           "actuatorfrclimited");
    return tendon->range;
  }

  /// What the gain multiplies: the control, or the state that follows or integrates it.
  Range input_range(const Xml& element, const Range& travel, bool servo) const {
    const std::string dynamics = element.get_or("dyntype", "none");
    const double share = element.number_or("inheritrange", 0);
    const bool clamped = dynamics == "integrator" || !document_.disables("clampctrl");
    if (servo && clamped && share > 0 && std::isfinite(travel.width())) {
      const double margin = (share - 1) * travel.width() / 2;
      return {travel.lower - margin, travel.upper + margin};
    }
    const Range state =
        dynamics == "none" ? Range::all() : limit(element, "actrange", "actlimited");
    if (dynamics == "integrator" || !clamped) return state;
    return intersection(state, limit(element, "ctrlrange", "ctrllimited"));
  }

  void read_law(const Xml& element, const Range& travel, ActuatorSpec& actuator) {
    const std::string gain_type = element.get_or("gaintype", "fixed");
    const std::string bias_type = element.get_or("biastype", "none");
    const std::string dynamics = element.get_or("dyntype", "none");
    const Vec3 bias = bias_type == "affine" ? leading_numbers(element, "biasprm", 0) : Vec3{};
    actuator.stiffness = std::max(-bias.y, 0.0);
    const bool servo = actuator.stiffness > 0;
    const double gain = gain_type == "pid" ? -bias.y : leading_numbers(element, "gainprm", 1).x;
    const bool linear = (gain_type == "fixed" || gain_type == "pid") &&
                        (bias_type == "none" || bias_type == "affine");
    if (!linear || gain == 0) {
      model_.ignored.insert(fmt::format("the force law of <{}> actuators", element.name));
      return;
    }
    if (dynamics != "none" && dynamics != "integrator") model_.ignored.insert("actuators' lag");
    const bool sets_speed = dynamics == "integrator" ? servo : !servo && bias.z < 0;
    if (sets_speed && std::isfinite(limit(element, "ctrlrange", "ctrllimited").width())) {
      model_.ignored.insert("the control range of velocity servos (set `max_speed`)");
    }
    const Range drive = input_range(element, travel, servo && gain == -bias.y).mapped(gain, bias.x);
    if (servo) {
      actuator.targets = drive.mapped(1 / actuator.stiffness);
    } else if (bias.z >= 0) {
      actuator.force = {actuator.force.clamp(drive.lower), actuator.force.clamp(drive.upper)};
    }
  }

  const MjcfDocument& document_;
  const MjcfTree& tree_;
  Description& model_;
  std::map<std::string, const Xml*> tendons_;
};

}  // namespace

void expand_actuator_shortcut(Xml& merged, const Xml& own) {
  const std::string& tag = own.name;
  const auto set_types = [&](const char* dynamics, const char* gain, const char* bias) {
    merged.set("dyntype", dynamics);
    merged.set("gaintype", gain);
    merged.set("biastype", bias);
  };
  const auto set_gain = [&](double gain) { merged.set("gainprm", fmt::format("{}", gain)); };
  const double inherited = leading_numbers(merged, "gainprm", 1).x;
  if (tag == "motor") {
    set_types("none", "fixed", "none");
    set_gain(1);
  } else if (tag == "position" || tag == "intvelocity" || tag == "pid") {
    const char* lag = own.number_or("timeconst", 0) > 0 ? "filterexact" : "none";
    set_types(tag == "intvelocity" ? "integrator" : lag, tag == "pid" ? "pid" : "fixed", "affine");
    set_gain(own.number_or("kp", inherited));
    merged.set("biasprm", fmt::format("0 {}", -own.number_or("kp", inherited)));
    if (own.has("posrange")) merged.set("ctrlrange", own.get("posrange"));
  } else if (tag == "velocity") {
    set_types("none", "fixed", "affine");
    set_gain(own.number_or("kv", inherited));
    merged.set("biasprm", fmt::format("0 0 {}", -own.number_or("kv", inherited)));
  } else if (tag == "cylinder") {
    set_types("filter", "fixed", "affine");
    const double diameter = own.number_or("diameter", -1);
    set_gain(diameter >= 0 ? kPi / 4 * diameter * diameter : own.number_or("area", inherited));
    if (own.has("bias")) merged.set("biasprm", own.get("bias"));
  } else if (tag != "general") {
    set_types("none", "user", "none");
  }
  const bool integrates = merged.get_or("dyntype", "") == "integrator";
  if (own.has(integrates ? "actrange" : "ctrlrange") && !own.has("inheritrange")) {
    merged.set("inheritrange", "0");
  }
}

void read_mjcf_actuators(const MjcfDocument& document, const MjcfTree& tree, Description& model) {
  MjcfActuators actuators(document, tree, model);
  for (const Xml* element : document.section("actuator")) {
    actuators.read(document.with_defaults(*element, "main", "actuator"));
  }
}

}  // namespace dexplan
