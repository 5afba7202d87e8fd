// CSV and ROS 2 trajectories.
#include <fmt/core.h>
#include <yaml-cpp/emitter.h>

#include <cmath>
#include <iterator>

#include "io/export/formats.h"

namespace dexplan {
namespace {

/// Quotes as RFC 4180 does. An apostrophe keeps a spreadsheet from running the text as a formula.
std::string csv_text(std::string text) {
  if (text.find_first_of("=+-@ \t\r\n") == 0) text.insert(0, 1, '\'');
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos) return text;
  std::string field = "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

/// With a decimal point, without which YAML 1.1 takes "1e-05" for text and "1" for an integer.
std::string yaml_float(double value) {
  std::string text = fmt::format("{}", value);
  if (text.find('.') == std::string::npos) text.insert(std::min(text.find('e'), text.size()), ".0");
  return text;
}

std::string yaml_text(const std::string& text) {
  YAML::Emitter emitter;
  emitter << YAML::DoubleQuoted << text;
  return emitter.c_str();
}

}  // namespace

std::string to_csv(const Plan& plan, const PlanSampler& sampler, std::span<const double> times) {
  std::string text = "time,segment,kind";
  for (const std::string& name : plan.coordinates) text += ',' + csv_text(name);
  for (const std::string& name : plan.commands) text += ',' + csv_text("command:" + name);
  text += '\n';
  const auto out = std::back_inserter(text);
  for (const double t : times) {
    const PlanSample sample = sampler.at(t);
    const int segment = std::max(sample.segment, 0);
    const bool transit =
        sample.segment >= 0 && plan.segments[segment].kind == SegmentKind::kTransit;
    fmt::format_to(out, "{},{},{}", t, segment, transit ? "transit" : "contact");
    for (const double value : sample.q) fmt::format_to(out, ",{}", value);
    for (const double value : sample.u) fmt::format_to(out, ",{}", value);
    text += '\n';
  }
  return text;
}

std::string to_joint_trajectory(const Model& model, int instance, bool with_locked,
                                const PlanSampler& sampler, std::span<const double> times) {
  std::string text = "header:\n  stamp: {sec: 0, nanosec: 0}\n  frame_id: \"\"\njoint_names:\n";
  std::vector<int> columns;
  for (int i = 0; i < model.nu(); ++i) {
    if (model.dofs[model.nv_objects() + i].instance != instance) continue;
    columns.push_back(i);
    const std::size_t prefix = model.instances[instance].name.size() + 1;
    text += "  - " + yaml_text(model.commands[i].substr(prefix)) + '\n';
  }
  std::string held;
  for (const LockedJoint& joint : model.locked) {
    if (!with_locked || joint.instance != instance) continue;
    text += "  - " + yaml_text(joint.name) + '\n';
    held += ", " + yaml_float(joint.position);
  }
  text += "points:\n";
  constexpr long long kBillion = 1'000'000'000;
  long long last = -1;
  for (const double t : times) {
    const Vector u = sampler.at(t).u;
    text += "  - positions: [";
    for (const int i : columns) text += (i == columns.front() ? "" : ", ") + yaml_float(u[i]);
    text += held;
    last = std::max(last + 1, std::llround(t * kBillion));  // Controllers refuse a repeated time.
    text += fmt::format("]\n    time_from_start: {{sec: {}, nanosec: {}}}\n", last / kBillion,
                        last % kBillion);
  }
  return text;
}

}  // namespace dexplan
