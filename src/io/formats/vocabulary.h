// Accounts for every element and attribute of a model file, by a table for each format.
#pragma once

#include <span>
#include <string_view>

#include "io/xml.h"
#include "spec/description.h"

namespace dexplan {

/// What may stand in some elements. Each field is a list of words. One with an attribute's name is
/// plain, and one with a child's name begins with '<'. A child with no row is not looked into.
struct VocabularyRow {
  std::string_view tags;     ///< As "tag", or as "parent/tag", which comes first.
  std::string_view handled;  ///< The reader models or refuses these, or they move nothing.
  std::string_view ignored;  ///< These change how things move in a simulator, but not in a plan.
  std::string_view refused;
};

/// Lists as ignored whatever the table ignores or lacks, and warns of what looks misspelt.
/// @throws InputError on what the table refuses, and on a misspelt collision shape.
void audit(const Xml& root, std::span<const VocabularyRow> table, Description& description);

std::span<const VocabularyRow> mjcf_vocabulary();
std::span<const VocabularyRow> urdf_vocabulary();
std::span<const VocabularyRow> sdformat_vocabulary();
std::span<const VocabularyRow> srdf_vocabulary();

/// Whether a list of words, between spaces, has this one.
bool has_word(std::string_view list, std::string_view word);

}  // namespace dexplan
