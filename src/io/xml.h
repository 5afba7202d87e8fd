// An XML document as a plain tree that knows its lines.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/text.h"
#include "geometry/math.h"

namespace dexplan {

/// An element. A missing one has no name, and stands in for it with no attributes or children.
/// In the accessors, an empty attribute name means the element's text.
struct Xml {
  struct Attribute {
    std::string name;
    std::string value;
    int line = 0;
  };

  std::string name;
  std::string text;
  std::vector<Attribute> attributes;
  std::vector<Xml> children;
  Source source;

  explicit operator bool() const { return !name.empty(); }
  /// The first child of that name, or a missing element.
  const Xml& operator[](std::string_view child) const;
  /// @throws InputError if there is no such child.
  const Xml& need(std::string_view child) const;
  std::vector<const Xml*> all(std::string_view child) const;

  const std::string* find(std::string_view attribute) const;
  bool has(std::string_view attribute) const { return find(attribute) != nullptr; }
  /// @throws InputError if the attribute is missing or empty.
  const std::string& get(std::string_view attribute = {}) const;
  std::string get_or(std::string_view attribute, std::string_view fallback) const;

  /// Adds an attribute, or changes its value.
  void set(std::string_view attribute, std::string value);

  /// These throw an InputError on anything but the right count of finite numbers.
  std::vector<double> numbers(std::string_view attribute, std::size_t least,
                              std::size_t most) const;
  double number(std::string_view attribute = {}) const;
  double number_or(std::string_view attribute, double fallback) const;
  /// Like number_or(), but "inf" and the huge numbers that stand for it are infinite.
  double limit_or(std::string_view attribute, double fallback) const;
  Vec3 vec3(std::string_view attribute = {}) const;
  Vec3 vec3_or(std::string_view attribute, const Vec3& fallback) const;
  bool boolean_or(std::string_view attribute, bool fallback) const;

  [[noreturn]] void fail(const std::string& cause, const std::string& fix) const;
};

/// Returns the root element. Prefixes such as "drake:" stay in the names, declared or not.
/// @throws InputError
Xml parse_xml(const std::string& text, const std::string& file);

}  // namespace dexplan
