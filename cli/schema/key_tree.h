#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "support/text/key_formats.h"

namespace orrery {

/// A key, with the keys of its map beneath it.
struct KeyNode {
  KeyHelp help;
  std::vector<KeyNode> parts = {};
  /// Values for an editor to offer, though others are valid too.
  std::vector<std::string> suggestions = {};
  /// Unless empty, this definition of the schema describes its map, in place of `parts`.
  std::string definition = {};
};

using KeyTree = std::vector<KeyNode>;

/// Nests the rows of a table, in which `a.b` is the key `b` of the map `a`.
KeyTree key_tree(const std::vector<KeyHelp>& rows);

/// The key at a path with dots. Throws std::logic_error if there is none.
KeyNode& key_at(KeyTree& tree, std::string_view path);

/// Adds those of `more` whose names `tree` lacks.
void add_keys(KeyTree& tree, const KeyTree& more);

}  // namespace orrery
