// MJCF's equalities, fixed tendons and actuators.
#include <fmt/core.h>

#include <algorithm>

#include "io/formats/mjcf_document.h"

namespace dexplan {
namespace {

/// [N/m or N m/rad] How hard an actuator pulls back per unit of its own length.
double position_gain(const Xml& actuator) {
  const bool servo = actuator.name == "position" || actuator.name == "intvelocity";
  if (servo && !actuator.has("kp") && actuator.has("gainprm")) {
    return actuator.numbers("gainprm", 1, 10)[0];
  }
  if (servo) return actuator.number_or("kp", 1);
  if (actuator.name != "general") return 0;
  if (!actuator.has("biasprm")) return actuator.number_or("kp", 0);
  const std::vector<double> bias = actuator.numbers("biasprm", 1, 10);
  const bool affine = actuator.get_or("biastype", "none") == "affine" || actuator.has("kp");
  return affine && bias.size() > 1 ? -bias[1] : 0;
}

class Couplings {
 public:
  Couplings(const MjcfDocument& document, Description& model) : document_(document), model_(model) {
    for (JointSpec& joint : model.joints) {
      if (joint.has_axis()) joints_[joint.name] = &joint;
    }
  }

  void read() {
    for (const Xml* element : document_.section("tendon")) read_tendon(*element);
    for (const Xml* element : document_.section("equality")) {
      read_equality(document_.with_defaults(*element));
    }
    for (const Xml* element : document_.section("actuator")) {
      read_actuator(document_.with_defaults(*element));
    }
  }

 private:
  JointSpec& joint(const Xml& element, const char* attribute) const {
    const std::string& name = element.get(attribute);
    if (joints_.contains(name)) return *joints_.at(name);
    element.fail(fmt::format("'{}' of <{}> is {}, but no hinge or slider has that name", attribute,
                             element.name, quote(name)),
                 suggest(name, joint_names(model_)));
  }

  const TendonSpec* find_tendon(const std::string& name) const {
    return tendon_index_.contains(name) ? &model_.tendons[tendon_index_.at(name)] : nullptr;
  }

  void read_tendon(const Xml& element) {
    if (element.name != "fixed") {
      model_.ignored.insert("spatial tendons");
      return;
    }
    const Xml merged = document_.with_defaults(element);
    TendonSpec tendon{.name = element.get_or("name", ""), .source = element.source};
    for (const Xml* term : element.all("joint")) {
      if (term->number("coef") == 0) continue;
      tendon.terms.push_back({joint(*term, "joint").name, term->number("coef")});
    }
    if (merged.has("range") && merged.get_or("limited", "") != "false") {
      const auto range = merged.numbers("range", 2, 2);
      tendon.range = {range[0], range[1]};
    }
    tendon_index_[tendon.name] = model_.tendons.size();
    model_.tendons.push_back(std::move(tendon));
  }

  /// Makes follower - its reference = offset + multiplier * (leader - its reference).
  void follow(JointSpec& follower, const JointSpec& leader, double multiplier, double offset,
              const Xml& element) const {
    if (follower.mimic) {
      element.fail(fmt::format("joint {} already follows {}", quote(follower.name),
                               quote(follower.mimic->leader)),
                   "give each joint one leader: joint1 follows joint2");
    }
    follower.mimic = {leader.name,
                      {multiplier, follower.reference + offset - multiplier * leader.reference},
                      element.source};
  }

  /// Holds a tendon of two joints at `stretch` more than its length in the reference pose.
  void hold(const TendonSpec& tendon, double stretch, const Xml& element) const {
    const auto& [leader, a] = tendon.terms[0];
    const auto& [follower, b] = tendon.terms[1];
    follow(*joints_.at(follower), *joints_.at(leader), -a / b, stretch / b, element);
  }

  void read_equality(const Xml& element) {
    if (!element.boolean_or("active", true)) return;
    if (element.name == "connect" || element.name == "weld") refuse_closed_chain(element);
    if (element.name.starts_with("flex")) refuse_soft_body(element);
    std::vector<double> c{0, 1, 0, 0, 0};
    if (element.has("polycoef")) std::ranges::copy(element.numbers("polycoef", 1, 5), c.begin());
    if (element.name == "joint" && !element.has("joint2")) {
      JointSpec& held = joint(element, "joint1");
      held.lower = held.upper = held.reference + c[0];
    } else if (element.name == "joint" && c[2] == 0 && c[3] == 0 && c[4] == 0) {
      follow(joint(element, "joint1"), joint(element, "joint2"), c[1], c[0], element);
    } else if (const TendonSpec* tendon = find_tendon(element.get_or("tendon1", "?"));
               tendon != nullptr && tendon->terms.size() == 2 && !element.has("tendon2")) {
      hold(*tendon, c[0], element);
    } else {
      element.fail("this equality is not a linear relation between two joints",
                   "make it linear, or remove it and lock the joints");
    }
  }

  void read_actuator(const Xml& element) {
    ActuatorSpec actuator{.name = element.get_or("name", ""),
                          .source = element.source,
                          .stiffness = std::max(position_gain(element), 0.0)};
    if (element.has("joint")) {
      if (joints_.contains(element.get("joint") + "_rx")) return;  // A ball joint.
      actuator.terms = {{joint(element, "joint").name, 1}};
    } else if (const TendonSpec* tendon = find_tendon(element.get_or("tendon", "?"))) {
      actuator.terms = tendon->terms;
      actuator.tendon = tendon->name;
    } else {
      model_.ignored.insert("actuators that act on neither a joint nor a fixed tendon");
      return;
    }
    const double gear = element.has("gear") ? element.numbers("gear", 1, 6)[0] : 1;
    for (LengthTerm& term : actuator.terms) term.coefficient *= gear;
    if (element.has("forcerange")) {
      actuator.force = effort_range(element.numbers("forcerange", 2, 2)[1]);
    }
    model_.actuators.push_back(std::move(actuator));
  }

  const MjcfDocument& document_;
  Description& model_;
  std::map<std::string, JointSpec*> joints_;
  std::map<std::string, std::size_t> tendon_index_;
};

}  // namespace

void read_mjcf_couplings(const MjcfDocument& document, Description& model) {
  Couplings(document, model).read();
}

}  // namespace dexplan
