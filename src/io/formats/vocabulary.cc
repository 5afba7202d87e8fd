#include "io/formats/vocabulary.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/edit_distance.h"

namespace dexplan {
namespace {

/// Whether a value only says that its feature is off.
bool is_neutral(std::string_view value) {
  if (has_word("false none auto", value)) return true;
  for (auto word = take_word(value); !word.empty(); word = take_word(value)) {
    if (to_number(word) != 0) return false;
  }
  return true;
}

bool is_neutral(const Xml& element) {
  if (!element.children.empty()) return false;
  if (element.attributes.empty()) return !element.text.empty() && is_neutral(element.text);
  return element.has("value") && is_neutral(element.get("value"));
}

/// The word of a row that a slip of the hand turns into this one, if any.
std::string_view meant_word(const VocabularyRow& row, const std::string& word) {
  constexpr std::size_t kLongest = 64;
  if (word.size() > kLongest) return {};
  std::string_view meant;
  std::size_t least = word.size() > 6 ? 3 : 2;
  for (std::string_view list : {row.handled, row.ignored}) {
    for (auto known = take_word(list); !known.empty(); known = take_word(list)) {
      if (known.starts_with('<') != word.starts_with('<')) continue;
      std::size_t distance = edit_distance(lower_case(word), lower_case(known));
      if (distance == 2 && std::ranges::is_permutation(word, known)) distance = 1;  // A swap.
      if (distance >= least) continue;
      least = distance;
      meant = known;
    }
  }
  return meant;
}

std::string shown_word(std::string_view word) {
  return word.starts_with('<') ? std::string(word) + ">" : quote(word);
}

class Auditor {
 public:
  Auditor(std::span<const VocabularyRow> table, Description& description)
      : description_(description) {
    for (const VocabularyRow& row : table) {
      std::string_view tags = row.tags;
      for (auto tag = take_word(tags); !tag.empty(); tag = take_word(tags)) rows_[tag] = &row;
    }
  }

  void visit(const Xml& element, const std::string& parent) {
    auto found = rows_.find(parent + "/" + element.name);
    if (found == rows_.end()) found = rows_.find(element.name);
    if (found == rows_.end()) return;
    const VocabularyRow& row = *found->second;
    for (const auto& [name, value, line] : element.attributes) {
      const bool about_xml = name.starts_with("xml") || name.starts_with("xsi:");
      if (about_xml || has_word(row.handled, name)) continue;
      account(row, element, name, {element.source.file, line}, is_neutral(value));
    }
    for (const Xml& child : element.children) {
      if (has_word(row.handled, "<" + child.name)) {
        visit(child, element.name);
      } else {
        account(row, element, "<" + child.name, child.source, is_neutral(child));
      }
    }
  }

  void list_attributes() {
    for (const auto& [tag, names] : attributes_) {
      std::string text = tag;
      for (const std::string& name : names) text += (text.size() == tag.size() ? " " : "/") + name;
      description_.ignored.insert(text);
    }
  }

 private:
  void account(const VocabularyRow& row, const Xml& holder, const std::string& word,
               const Source& source, bool neutral) {
    if (has_word(row.refused, word)) {
      throw InputError(source, fmt::format("{} in <{}> is not read", shown_word(word), holder.name),
                       "remove it, or model the same thing with rigid shapes and joints");
    }
    if (!has_word(row.ignored, word) && report_slip(row, holder, word, source)) return;
    if (neutral) return;
    if (word.starts_with('<')) {
      description_.ignored.insert(shown_word(word));
    } else {
      attributes_[holder.name].insert(word);
    }
  }

  /// Returns whether an unknown word looks like a mistake, and not like another tool's extension.
  bool report_slip(const VocabularyRow& row, const Xml& holder, const std::string& word,
                   const Source& source) {
    constexpr std::size_t kMostWarnings = 20;
    const std::string_view meant = meant_word(row, word);
    const std::string cause = fmt::format("<{}> cannot hold {}", holder.name, shown_word(word));
    if (has_word("<collision <geometry <worldbody", meant)) {
      throw InputError(source, cause, fmt::format("did you mean {}?", shown_word(meant)));
    }
    if (meant.empty() && !has_word("<collision <geom <body <link <joint", word)) return false;
    if (warned_.size() >= kMostWarnings) return false;
    if (!warned_.insert(cause).second) return true;
    description_.warnings.push_back(
        fmt::format("{}:{}: {}, so it is ignored{}",
                    std::filesystem::path(source.file).filename().string(), source.line, cause,
                    meant.empty() ? "" : fmt::format("; did you mean {}?", shown_word(meant))));
    return true;
  }

  Description& description_;
  std::map<std::string_view, const VocabularyRow*> rows_;
  std::map<std::string, std::set<std::string>> attributes_;  ///< Those ignored, by tag.
  std::set<std::string> warned_;
};

}  // namespace

bool has_word(std::string_view list, std::string_view word) {
  for (auto next = take_word(list); !next.empty(); next = take_word(list)) {
    if (next == word) return true;
  }
  return false;
}

void audit(const Xml& root, std::span<const VocabularyRow> table, Description& description) {
  Auditor auditor(table, description);
  auditor.visit(root, "");
  auditor.list_attributes();
}

}  // namespace dexplan
