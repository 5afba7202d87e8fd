// A YAML or JSON document as a plain tree that knows its lines.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/text.h"
#include "geometry/math.h"

namespace dexplan {

/// Each accessor throws an InputError, naming the value, if it is of another kind.
struct Yaml {
  enum class Kind { kNull, kScalar, kList, kMap };

  Kind kind = Kind::kNull;
  std::string key;     ///< Its key in a map; for an item of a list, the list's.
  std::string scalar;  ///< kScalar.
  std::vector<Yaml> children;
  Source source;

  /// False for a value that is missing or empty.
  explicit operator bool() const { return kind != Kind::kNull; }
  /// A null value if the key is missing.
  const Yaml& operator[](std::string_view name) const;
  /// A map's values in file order; none for a null value.
  const std::vector<Yaml>& entries() const;
  /// Refuses any key but these.
  void allow(const Names& keys) const;

  const std::string& text() const;
  bool boolean() const;
  double number() const;
  double positive() const;
  double non_negative() const;
  std::vector<double> numbers(std::size_t count) const;
  Vec3 vec3() const;

  [[noreturn]] void fail(const std::string& cause, const std::string& fix) const;
};

/// Expands aliases and merge keys.
/// @throws InputError on bad syntax, a repeated key, or a document past the limits.
Yaml parse_yaml(const std::string& text, const std::string& file);

}  // namespace dexplan
