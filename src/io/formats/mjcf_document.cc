#include "io/formats/mjcf_document.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "geometry/rotation.h"
#include "io/formats/mjcf_copies.h"
#include "io/formats/vocabulary.h"

namespace dexplan {
namespace {

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, word) != words.end();
}

bool is_orientation(const Xml::Attribute& attribute) {
  return is_one_of(attribute.name, {"axisangle", "euler", "xyaxes", "zaxis"});
}

std::string default_key(const std::string& tag) {
  const bool actuator =
      is_one_of(tag, {"general", "motor", "position", "velocity", "intvelocity", "damper",
                      "cylinder", "muscle", "adhesion", "pid", "dcmotor", "orientation"});
  return actuator ? "actuator" : (tag == "fixed" ? "tendon" : tag);
}

/// Writes an element's attributes over another's. A short list keeps the other's later numbers.
void overlay(Xml& under, const Xml& over) {
  under.name = over.name;
  under.source = over.source;
  if (std::ranges::any_of(over.attributes, is_orientation)) {
    std::erase_if(under.attributes, is_orientation);
  }
  for (Xml::Attribute attribute : over.attributes) {
    const auto old = std::ranges::find(under.attributes, attribute.name, &Xml::Attribute::name);
    if (old == under.attributes.end()) {
      under.attributes.push_back(std::move(attribute));
      continue;
    }
    if (is_one_of(attribute.name, {"size", "gainprm", "biasprm", "polycoef"})) {
      std::string_view rest = old->value;
      for (std::string_view own = attribute.value; !take_word(own).empty();) take_word(rest);
      attribute.value += rest;
    }
    *old = std::move(attribute);
  }
  std::size_t size = 0;
  for (const Xml::Attribute& a : under.attributes)
    size += sizeof(a) + a.name.size() + a.value.size();
  if (size > 16384 && !under.has("vertex")) {
    over.fail(fmt::format("<{}> has too many or too long attributes", over.name), "shorten them");
  }
}

Vec3 unit_vector(const Vec3& v, const Xml& element) {
  if (norm(v) > 1e-12) return normalized(v);
  element.fail(fmt::format("<{}> has a direction of zero length", element.name),
               "correct its orientation or its `fromto`");
}

}  // namespace

MjcfDocument::MjcfDocument(Xml mujoco, Resources& resources) : root_(std::move(mujoco)) {
  expand_includes(root_, resources, 0);
  audit(root_, mjcf_vocabulary(), remarks_);
  for (const Xml* element : root_.all("compiler")) overlay(compiler_, *element);
  for (const Xml* element : root_.all("option")) {
    overlay(option_, *element);
    overlay(flags_, (*element)["flag"]);
  }
  const std::string unit = compiler_.get_or("angle", "degree");
  if (unit != "degree" && unit != "radian") {
    compiler_.fail("unknown angle unit " + quote(unit), suggest(unit, {"degree", "radian"}));
  }
  if (compiler_.get_or("coordinate", "local") != "local") {
    compiler_.fail("global coordinates are not read",
                   "load and save the file with MuJoCo 2.3.3 or older");
  }
  angle_unit_ = unit == "degree" ? kPi / 180 : 1;
  classes_["main"] = {};
  for (const Xml* element : root_.all("default")) {
    read_class(*element, "main", classes_["main"]);
    classes_[element->get_or("class", "main")] = classes_["main"];
  }
  expand_replicates(root_, *this);
}

void MjcfDocument::keep_only(const Xml& attach) { keep_attached_part(root_, attach); }

void MjcfDocument::expand_includes(Xml& element, Resources& resources, int depth) {
  if (depth > 2 * kMaxNodeDepth) element.fail("elements are nested too deeply", "flatten them");
  std::vector<Xml> expanded;
  for (Xml& child : element.children) {
    if (child.name != "include") {
      expand_includes(child, resources, depth + 1);
      expanded.push_back(std::move(child));
      continue;
    }
    const auto path =
        resources.locate(child.get("file"), {folder_of(root_), folder_of(child)}, child.source);
    const Resources::Inclusion inclusion(resources, path, child.source);
    Xml included = resources.xml(path);
    expand_includes(included, resources, depth);
    std::ranges::move(included.children, std::back_inserter(expanded));
  }
  element.children = std::move(expanded);
}

void MjcfDocument::read_class(const Xml& element, const std::string& name, DefaultClass defaults) {
  if (classes_.size() > kMaxLinks) element.fail("there are too many classes", "use fewer");
  for (const Xml& child : element.children) {
    const std::string key = default_key(child.name);
    if (is_one_of(key, {"geom", "joint", "site", "mesh", "material", "actuator", "tendon",
                        "equality", "pair"})) {
      overlay(defaults[key], child);
    }
    if (key == "actuator") expand_actuator_shortcut(defaults[key], child);
  }
  classes_[name] = defaults;
  for (const Xml* inner : element.all("default")) read_class(*inner, inner->get("class"), defaults);
}

std::vector<const Xml*> MjcfDocument::section(std::string_view name) const {
  std::vector<const Xml*> elements;
  for (const Xml* part : root_.all(name)) {
    for (const Xml& child : part->children) elements.push_back(&child);
  }
  return elements;
}

Xml MjcfDocument::with_defaults(const Xml& element, const std::string& inherited,
                                const std::string& kind) const {
  const std::string name = element.get_or("class", inherited);
  const auto found = classes_.find(name);
  if (found == classes_.end()) {
    Names known;
    for (const auto& entry : classes_) known.push_back(entry.first);
    element.fail(fmt::format("no default class is named {}", quote(name)), suggest(name, known));
  }
  const auto defaults = found->second.find(kind.empty() ? default_key(element.name) : kind);
  Xml merged = defaults == found->second.end() ? Xml{} : defaults->second;
  overlay(merged, element);
  if (kind == "actuator") expand_actuator_shortcut(merged, element);
  return merged;
}

Range MjcfDocument::limits(const Xml& element, const char* range, const char* flag) const {
  const bool automatic = element.get_or(flag, "auto") == "auto";
  const bool limited =
      automatic ? compiler_.boolean_or("autolimits", true) : element.boolean_or(flag, false);
  if (!limited || !element.has(range)) return Range::all();
  const auto v = element.numbers(range, 2, 2);
  if (v[0] < v[1]) return {v[0], v[1]};
  if (automatic || (v[0] == 0 && v[1] == 0)) return Range::all();
  element.fail(fmt::format("'{}' of <{}> runs from {:g} to {:g}", range, element.name, v[0], v[1]),
               "put the lower limit first");
}

Mat3 MjcfDocument::from_euler(const Xml& element) const {
  const std::string sequence = compiler_.get_or("eulerseq", "xyz");
  if (sequence.size() != 3 || sequence.find_first_not_of("xyzXYZ") != sequence.npos) {
    compiler_.fail("eulerseq is " + quote(sequence), "use three letters out of xyzXYZ");
  }
  const Vec3 angles = angle_unit_ * element.vec3("euler");
  Mat3 R;
  for (int i = 0; i < 3; ++i) {
    // The axis of a small letter turns with the frame, and that of a capital stays fixed.
    const bool moving = sequence[i] >= 'x';
    const Mat3 turn = axis_angle(Mat3{}.col(sequence[i] - (moving ? 'x' : 'X')), angles[i]);
    R = moving ? R * turn : turn * R;
  }
  return R;
}

Pose MjcfDocument::pose(const Xml& element) const {
  Pose X{{}, element.vec3_or("pos", {})};
  if (element.has("euler")) {
    X.R = from_euler(element);
  } else if (element.has("axisangle")) {
    const auto v = element.numbers("axisangle", 4, 4);
    X.R = axis_angle(unit_vector({v[0], v[1], v[2]}, element), angle_unit_ * v[3]);
  } else if (element.has("xyaxes")) {
    const auto v = element.numbers("xyaxes", 6, 6);
    const Vec3 x = unit_vector({v[0], v[1], v[2]}, element);
    const Vec3 z = unit_vector(cross(x, Vec3{v[3], v[4], v[5]}), element);
    X.R = {x, cross(z, x), z};
  } else if (element.has("zaxis")) {
    X.R = rotation_to_z(element.vec3("zaxis"), element);
  } else if (element.has("quat")) {
    const auto v = element.numbers("quat", 4, 4);
    const Quaternion turn{v[0], {v[1], v[2], v[3]}};
    if (std::abs(turn.w) + norm(turn.v) < 1e-9) element.fail("`quat` is zero", "use 1 0 0 0");
    X.R = to_matrix(turn);
  }
  return X;
}

Mat3 rotation_to_z(const Vec3& direction, const Xml& element) {
  const Vec3 z = unit_vector(direction, element);
  const Vec3 axis = cross(Vec3{0, 0, 1}, z);
  const double sine = norm(axis);
  return axis_angle(sine < 1e-10 ? Vec3{1, 0, 0} : axis / sine, std::atan2(sine, z.z));
}

}  // namespace dexplan
