#include "base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/edit_distance.h"
#include "base/limits.h"

namespace dexplan {
namespace {

constexpr std::size_t kLongestQuote = 120;

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

}  // namespace

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string percent_decoded(std::string_view text) {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned char code = 0;
    const char* digits = text.data() + i + 1;
    const bool escape = text[i] == '%' && i + 2 < text.size() &&
                        std::from_chars(digits, digits + 2, code, 16).ptr == digits + 2 && code > 0;
    plain += escape ? static_cast<char>(code) : text[i];
    if (escape) i += 2;
  }
  return plain;
}

std::string_view take_word(std::string_view& text) {
  const auto* first = std::find_if_not(text.begin(), text.end(), is_space);
  const auto* last = std::find_if(first, text.end(), is_space);
  text = {last, text.end()};
  return {first, last};
}

std::string quote(std::string_view text) {
  std::size_t length = std::min(text.size(), kLongestQuote);
  while (length < text.size() && (text[length] & 0xC0) == 0x80) ++length;  // Keep UTF-8 whole.
  std::string shown(text.substr(0, length));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return "'" + shown + (length < text.size() ? "...'" : "'");
}

std::string join(const Names& names, std::size_t most) {
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), most); ++i) {
    text += (i > 0 ? ", " : "") + names[i];
  }
  return names.size() > most ? fmt::format("{} and {} more", text, names.size() - most) : text;
}

std::optional<double> to_number(std::string_view text) {
  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

double parse_number(std::string_view text, std::string_view what, const Source& source) {
  const std::optional<double> value = to_number(text);
  if (value && std::abs(*value) <= kMaxNumber) return *value;
  if (value && std::isfinite(*value)) {
    throw InputError(source, fmt::format("{} has {}, which is too large", what, quote(text)),
                     fmt::format("use a number within {:g}", kMaxNumber));
  }
  const char* fix = "write a finite number such as 0.25, in SI units and with no unit after it";
  if (text.find(',') != text.npos) fix = "write a decimal point, as in 0.25, and no commas";
  if (text.find("${") != text.npos || text.find("$(") != text.npos) {
    fix = kXacroFix;
  }
  throw InputError(source,
                   fmt::format("{} has {}, which is not a finite number", what, quote(text)), fix);
}

std::vector<double> parse_numbers(std::string_view text, std::string_view what,
                                  const Source& source) {
  std::vector<double> values;
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) {
    values.push_back(parse_number(word, what, source));
  }
  return values;
}

std::string suggest(std::string_view name, const Names& known) {
  if (known.empty()) return "remove it: there are none to choose from";
  const std::string wanted = lower_case(name.substr(0, kLongestQuote));
  const std::string* nearest = nullptr;
  std::size_t least = std::max<std::size_t>(wanted.size() / 2, 1) + 1;
  for (const std::string& candidate : known) {
    const std::string lower = lower_case(candidate.substr(0, kLongestQuote));
    std::size_t cost = edit_distance(wanted, lower);
    const bool abbreviated = lower.starts_with(wanted) || wanted.starts_with(lower);
    if (abbreviated && std::min(lower.size(), wanted.size()) >= 3) cost = std::min(cost, 1UL);
    if (cost < least) {
      least = cost;
      nearest = &candidate;
    }
  }
  if (nearest == nullptr) return "use one of: " + join(known);
  return fmt::format("did you mean {}? The choices are: {}", quote(*nearest), join(known));
}

}  // namespace dexplan
