#include "io/yaml.h"

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/mark.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>
#include <utility>

#include "base/limits.h"

namespace dexplan {
namespace {

using Kind = Yaml::Kind;

/// Whether a tag is absent, or only names one of YAML's own types.
bool is_plain_tag(std::string_view tag) {
  constexpr std::string_view kStandard = "tag:yaml.org,2002:";
  if (!tag.starts_with(kStandard)) return tag.empty() || tag == "?" || tag == "!";
  const Names types{"str", "int", "float", "bool", "null", "map", "seq", "merge"};
  return std::ranges::count(types, tag.substr(kStandard.size())) > 0;
}

/// Builds the tree from the parser's events, so that limits apply before memory is spent.
class TreeBuilder : public YAML::EventHandler {
 public:
  explicit TreeBuilder(std::string file) : file_(std::move(file)) {}
  Yaml take() { return std::move(root_); }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    add(make(Kind::kNull, mark), anchor);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    Yaml node = make(Kind::kScalar, mark, tag);
    node.scalar = value;
    add(std::move(node), anchor);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const Yaml here = make(Kind::kNull, mark);
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) here.fail("an alias refers to itself", "write the value out");
    charge(found->second, here, open_.size());
    add(found->second, YAML::NullAnchor);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open_.emplace_back(make(Kind::kList, mark, tag), anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open_.emplace_back(make(Kind::kMap, mark, tag), anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override {
    pair_up(open_.back().first);
    close();
  }

 private:
  Yaml make(Kind kind, const YAML::Mark& mark, std::string_view tag = "?") {
    Yaml node{.kind = kind, .source = {file_, mark.line + 1}};
    if (!is_plain_tag(tag)) {
      node.fail(fmt::format("the YAML tag {} is not read", quote(tag)),
                "remove it, and write the value itself, in radians and metres");
    }
    charge(node, node, open_.size());
    return node;
  }

  /// Counts a copy of `node` against the limits. Long text counts as several values.
  void charge(const Yaml& node, const Yaml& place, std::size_t depth) {
    count_ += 1 + (node.scalar.size() + node.key.size()) / 256;
    if (count_ > kMaxYamlNodes) {
      place.fail(fmt::format("the file has over {} values, with aliases expanded", kMaxYamlNodes),
                 "make it smaller, or use fewer aliases");
    }
    if (depth > kMaxYamlDepth) {
      place.fail(fmt::format("values are nested over {} deep", kMaxYamlDepth),
                 "check the brackets and the indentation");
    }
    for (const Yaml& child : node.children) charge(child, place, depth + 1);
  }

  void add(Yaml node, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) {
      charge(node, node, 0);
      anchors_[anchor] = node;
    }
    (open_.empty() ? root_ : open_.back().first.children.emplace_back()) = std::move(node);
  }

  void close() {
    auto [node, anchor] = std::move(open_.back());
    open_.pop_back();
    add(std::move(node), anchor);
  }

  static void name(Yaml& node, const std::string& key) {
    node.key = key;
    if (node.kind != Kind::kList) return;
    for (Yaml& item : node.children) name(item, key.substr(0, 64));
  }

  /// Turns alternating keys and values into named values.
  static void pair_up(Yaml& map) {
    std::vector<Yaml> items = std::exchange(map.children, {});
    std::vector<Yaml> merged;
    std::set<std::string> seen;
    for (std::size_t i = 0; i + 1 < items.size(); i += 2) {
      const Yaml& key = items[i];
      Yaml& value = items[i + 1];
      if (key.kind != Kind::kScalar) key.fail("a key is not a name", "write `name: value`");
      if (!seen.insert(key.scalar).second) {
        key.fail(fmt::format("key {} is given twice", quote(key.scalar)), "remove one of them");
      }
      name(value, key.scalar);
      value.source = key.source;
      if (key.scalar != "<<") {
        map.children.push_back(std::move(value));
      } else {
        merged = value.kind == Kind::kList ? value.children : std::vector{value};
      }
    }
    for (const Yaml& other : merged) {
      for (const Yaml& entry : other.entries()) {
        if (seen.insert(entry.key).second) map.children.push_back(entry);
      }
    }
  }

  std::string file_;
  Yaml root_;
  std::vector<std::pair<Yaml, YAML::anchor_t>> open_;
  std::map<YAML::anchor_t, Yaml> anchors_;
  std::size_t count_ = 0;
};

/// The parser reads ahead through open brackets before it reports any, at 200 bytes each.
void check_brackets(const std::string& text, const std::string& file) {
  constexpr int kMostOpen = 10'000;  // Far more than comments and strings leave unclosed.
  int open = 0;
  for (const char c : text) {
    if (c == ']' || c == '}') --open;
    if ((c != '[' && c != '{') || ++open <= kMostOpen) continue;
    throw InputError({file}, fmt::format("values are nested over {} deep", kMaxYamlDepth),
                     "check the brackets");
  }
}

/// Text copied from a web page has no-break spaces in its indentation and after its punctuation.
std::string with_plain_spaces(std::string_view text) {
  std::string plain;
  for (; !text.empty(); text.remove_prefix(1)) {
    const bool separates =
        plain.empty() || std::string_view("\n :,-").find(plain.back()) != text.npos;
    const bool no_break = separates && text.starts_with("\u00A0");
    plain += no_break ? ' ' : text.front();
    if (no_break) text.remove_prefix(1);
  }
  return plain;
}

std::string title(const Yaml& node) { return node.key.empty() ? "the file" : quote(node.key); }

}  // namespace

void Yaml::fail(const std::string& cause, const std::string& fix) const {
  throw InputError(source, cause, fix);
}

const std::vector<Yaml>& Yaml::entries() const {
  if (kind == Kind::kMap || kind == Kind::kNull) return children;
  fail(title(*this) + " is not a map of keys and values",
       "write `{key: value, ...}`, with a space after each colon");
}

const Yaml& Yaml::operator[](std::string_view name) const {
  static const Yaml missing;
  const auto found = std::ranges::find(entries(), name, &Yaml::key);
  return found == children.end() ? missing : *found;
}

void Yaml::allow(const Names& keys) const {
  for (const Yaml& entry : entries()) {
    if (std::ranges::find(keys, entry.key) != keys.end()) continue;
    const bool digits = entry.kind == Kind::kNull && to_number(entry.key);
    entry.fail(fmt::format("unknown key {} in {}", quote(entry.key), title(*this)),
               digits ? "write a decimal point, as in 0.25" : suggest(entry.key, keys));
  }
}

const std::string& Yaml::text() const {
  if (kind == Kind::kNull) fail(title(*this) + " has no value", "give it one, or remove it");
  if (kind != Kind::kScalar) fail(title(*this) + " is not a single value", "remove the brackets");
  return scalar;
}

bool Yaml::boolean() const {
  const std::string word = lower_case(text());
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  fail(fmt::format("{} is {}", title(*this), quote(scalar)), "write true or false");
}

double Yaml::number() const { return parse_number(text(), title(*this), source); }

double Yaml::positive() const {
  constexpr double kSmallest = 1e-12;
  const double value = number();
  if (value >= kSmallest) return value;
  fail(fmt::format("{} is {}", title(*this), value),
       fmt::format("use a positive number, of at least {:g}", kSmallest));
}

double Yaml::non_negative() const {
  const double value = number();
  if (value >= 0) return value;
  fail(fmt::format("{} is {}", title(*this), value), "use zero or a positive number");
}

std::vector<double> Yaml::numbers(std::size_t count) const {
  if (kind != Kind::kList || children.size() != count) {
    fail(fmt::format("{} is not a list of {} numbers", title(*this), count),
         fmt::format("write [{}], with decimal points", join(Names(count, "0.0"))));
  }
  std::vector<double> values;
  values.reserve(count);
  for (const Yaml& item : children) values.push_back(item.number());
  return values;
}

Vec3 Yaml::vec3() const {
  const std::vector<double> v = numbers(3);
  return {v[0], v[1], v[2]};
}

Yaml parse_yaml(const std::string& text, const std::string& file) {
  if (trim(text).starts_with("```")) {
    throw InputError({file, 1}, "the file begins with a Markdown fence", "remove the ``` lines");
  }
  check_brackets(text, file);
  try {
    std::istringstream stream(with_plain_spaces(text));
    YAML::Parser parser(stream);
    TreeBuilder builder(file);
    parser.HandleNextDocument(builder);
    Yaml root = builder.take();
    root.source.file = file;
    if (parser.HandleNextDocument(builder)) {
      const Yaml second = builder.take();
      if (second) second.fail("a second YAML document begins here", "keep one scene in a file");
    }
    return root;
  } catch (const YAML::Exception& error) {
    throw InputError({file, error.mark.line + 1}, "this is not valid YAML: " + quote(error.msg),
                     "check the brackets, colons and indentation (spaces, not tabs) up to here");
  }
}

}  // namespace dexplan
