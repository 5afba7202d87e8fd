#include "io/search_settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "dexplan/paper_rrt.h"
#include "task/search_fields.h"

namespace dexplan {
namespace {

template <class Value>
Value read_setting(const SearchField& field, const std::string& text) {
  const std::string what = fmt::format("planner option '{}'", field.name);
  const auto refuse = [&](std::string fix) {
    return InputError({}, fmt::format("{} is {}", what, quote(text)), std::move(fix));
  };
  if constexpr (std::is_same_v<Value, bool>) {
    const std::string word = lower_case(text);
    if (word != "true" && word != "false") throw refuse("use true or false");
    return word == "true";
  } else {
    constexpr bool kWhole = std::is_integral_v<Value>;
    const double value = parse_number(text, what, {});
    if (value < field.lower || value > field.upper || (kWhole && value != std::floor(value))) {
      throw refuse(fmt::format("use a {}number from {} to {}", kWhole ? "whole " : "", field.lower,
                               field.upper));
    }
    return static_cast<Value>(value);
  }
}

}  // namespace

SearchOptions preset_search_options(const Scene& scene, const std::string& name) {
  if (name == "default") return scene.search_options();
  if (name == "paper") return paper_search_options();
  throw InputError({}, quote(name) + " is not a preset", "use default or paper");
}

void set_search_option(SearchOptions& options, const std::string& name, const std::string& value) {
  const auto fields = search_fields();
  const auto field = std::ranges::find(fields, name, &SearchField::name);
  if (field == fields.end()) {
    Names known;
    for (const SearchField& other : fields) known.emplace_back(other.name);
    throw InputError({}, quote(name) + " is not a planner option", suggest(name, known));
  }
  std::visit(
      [&]<class Value>(Value SearchOptions::*member) {
        options.*member = read_setting<Value>(*field, value);
      },
      field->member);
}

}  // namespace dexplan
