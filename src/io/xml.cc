#include "io/xml.h"

#include <fmt/core.h>
#include <tinyxml2.h>

#include <algorithm>

#include "base/limits.h"

namespace dexplan {
namespace {

Xml convert(const tinyxml2::XMLElement& element, const std::string& file) {
  Xml xml{.name = element.Name(), .source = {file, element.GetLineNum()}};
  for (const auto* a = element.FirstAttribute(); a != nullptr; a = a->Next()) {
    xml.attributes.push_back({a->Name(), std::string(trim(a->Value())), a->GetLineNum()});
  }
  for (const auto* node = element.FirstChild(); node != nullptr; node = node->NextSibling()) {
    if (node->ToElement() != nullptr) xml.children.push_back(convert(*node->ToElement(), file));
    if (node->ToText() != nullptr) xml.text += node->Value();
  }
  xml.text = std::string(trim(xml.text));
  // Files converted from URDF by hand can keep the quote that closed an attribute.
  if (xml.text.ends_with('"') && to_number(xml.text.substr(0, xml.text.size() - 1))) {
    xml.text.pop_back();
  }
  return xml;
}

/// Moves `at` from the start of a tag, comment or CDATA section to its end. Returns how many
/// attributes it has.
int skip_tag(std::string_view text, std::size_t& at) {
  const std::string_view tag = text.substr(at);
  if (tag.starts_with("<!") || tag.starts_with("<?")) {
    at = text.find(tag.starts_with("<!--") ? "-->" : (tag.starts_with("<![") ? "]]>" : ">"), at);
    return 0;
  }
  int attributes = 0;
  for (; at < text.size() && text[at] != '>'; ++at) {
    if (text[at] != '"' && text[at] != '\'') continue;
    at = std::min(text.find(text[at], at + 1), text.size());
    ++attributes;
  }
  return attributes;
}

/// Refuses what would take the parser much memory, or time in the square of its size.
void check_size(std::string_view text, const std::string& file) {
  constexpr int kMostAttributes = 1000;
  int tags = 0;
  for (std::size_t at = text.find('<'); at != text.npos; at = text.find('<', at)) {
    if (!text.substr(at).starts_with("</")) ++tags;
    if (skip_tag(text, at) <= kMostAttributes && tags <= kMaxXmlElements) continue;
    throw InputError({file},
                     fmt::format("the file has over {} elements, or one with over {} attributes",
                                 kMaxXmlElements, kMostAttributes),
                     "check that this is the right file, or make it smaller");
  }
}

std::string title(const Xml& xml, std::string_view attribute) {
  return attribute.empty() ? fmt::format("<{}>", xml.name)
                           : fmt::format("'{}' of <{}>", attribute, xml.name);
}

Source place(const Xml& xml, std::string_view attribute) {
  const auto found = std::ranges::find(xml.attributes, attribute, &Xml::Attribute::name);
  return found == xml.attributes.end() ? xml.source : Source{xml.source.file, found->line};
}

}  // namespace

void Xml::fail(const std::string& cause, const std::string& fix) const {
  throw InputError(source, cause, fix);
}

const Xml& Xml::operator[](std::string_view child) const {
  static const Xml missing;
  const auto found = std::ranges::find(children, child, &Xml::name);
  return found == children.end() ? missing : *found;
}

const Xml& Xml::need(std::string_view child) const {
  const Xml& found = (*this)[child];
  if (!found) fail(fmt::format("<{}> has no <{}>", name, child), "add one");
  return found;
}

std::vector<const Xml*> Xml::all(std::string_view child) const {
  std::vector<const Xml*> found;
  for (const Xml& element : children) {
    if (element.name == child) found.push_back(&element);
  }
  return found;
}

const std::string* Xml::find(std::string_view attribute) const {
  if (attribute.empty()) return text.empty() ? nullptr : &text;
  const auto found = std::ranges::find(attributes, attribute, &Attribute::name);
  return found == attributes.end() || found->value.empty() ? nullptr : &found->value;
}

const std::string& Xml::get(std::string_view attribute) const {
  const std::string* value = find(attribute);
  if (value == nullptr) fail(title(*this, attribute) + " is missing or empty", "give it a value");
  return *value;
}

std::string Xml::get_or(std::string_view attribute, std::string_view fallback) const {
  return has(attribute) ? get(attribute) : std::string(fallback);
}

void Xml::set(std::string_view attribute, std::string value) {
  const auto found = std::ranges::find(attributes, attribute, &Attribute::name);
  if (found == attributes.end()) {
    attributes.push_back({std::string(attribute), std::move(value), source.line});
  } else {
    found->value = std::move(value);
  }
}

std::vector<double> Xml::numbers(std::string_view attribute, std::size_t least,
                                 std::size_t most) const {
  const Source where = place(*this, attribute);
  std::vector<double> values = parse_numbers(get(attribute), title(*this, attribute), where);
  if (values.size() >= least && values.size() <= most) return values;
  const std::string count =
      least == most ? std::to_string(least) : fmt::format("{} to {}", least, most);
  throw InputError(where, fmt::format("{} has {} numbers", title(*this, attribute), values.size()),
                   fmt::format("give it {}, separated by spaces", count));
}

double Xml::number(std::string_view attribute) const { return numbers(attribute, 1, 1)[0]; }

double Xml::number_or(std::string_view attribute, double fallback) const {
  if (!has(attribute)) return fallback;
  return number(attribute);
}

double Xml::limit_or(std::string_view attribute, double fallback) const {
  if (!has(attribute)) return fallback;
  constexpr double kUnlimited = 1e15;  // SDFormat writes 1e16.
  const std::optional<double> value = to_number(get(attribute));
  if (value && std::abs(*value) >= kUnlimited) return std::copysign(kInfinity, *value);
  return number(attribute);
}

Vec3 Xml::vec3(std::string_view attribute) const {
  const std::vector<double> v = numbers(attribute, 3, 3);
  return {v[0], v[1], v[2]};
}

Vec3 Xml::vec3_or(std::string_view attribute, const Vec3& fallback) const {
  return has(attribute) ? vec3(attribute) : fallback;
}

bool Xml::boolean_or(std::string_view attribute, bool fallback) const {
  if (!has(attribute)) return fallback;
  const std::string word = lower_case(get(attribute));
  if (word == "true" || word == "1") return true;
  if (word == "false" || word == "0") return false;
  fail(fmt::format("{} is {}", title(*this, attribute), quote(word)), "write true or false");
}

Xml parse_xml(const std::string& text, const std::string& file) {
  check_size(text, file);
  // The parser takes a declaration only as the very first thing, but files have comments there.
  std::string patched;
  if (const std::size_t at = text.find("<?xml"); at != text.npos && at > 0) {
    patched = text;
    patched[at + 1] = '!';
  }
  const std::string& input = patched.empty() ? text : patched;
  tinyxml2::XMLDocument document;
  document.Parse(input.data(), input.size());
  if (!document.Error() && document.RootElement() != nullptr) {
    return convert(*document.RootElement(), file);
  }
  const Source source{file, document.ErrorLineNum()};
  if (document.ErrorID() == tinyxml2::XML_ELEMENT_DEPTH_EXCEEDED) {
    throw InputError(source, "elements are nested too deeply", "check that each tag is closed");
  }
  std::string problem = "no element";
  if (document.Error()) {
    problem = lower_case(std::string_view(document.ErrorName()).substr(sizeof("XML_ERROR")));
    std::ranges::replace(problem, '_', ' ');
  }
  throw InputError(source, fmt::format("this is not well-formed XML ({})", problem),
                   "check the tags and quotes from this line on, and that the file is whole");
}

}  // namespace dexplan
