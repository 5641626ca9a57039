#include "cli/schema/key_tree.h"

#include <algorithm>
#include <stdexcept>

namespace orrery {
namespace {

KeyNode* find_key(KeyTree& tree, std::string_view path) {
  const std::size_t dot = path.find('.');
  const auto key =
      std::ranges::find_if(tree, [&](const KeyNode& node) { return node.help.name == path.substr(0, dot); });
  if (key == tree.end()) return nullptr;
  return dot == std::string_view::npos ? &*key : find_key(key->parts, path.substr(dot + 1));
}

/// A row may refer to the one above it, which an editor does not show.
void add_context(KeyTree& tree) {
  const KeyHelp* above = nullptr;
  for (KeyNode& key : tree) {
    std::string& meaning = key.help.meaning;
    if (!meaning.starts_with("Likewise") && !meaning.starts_with("The same")) {
      above = &key.help;
    } else if (above != nullptr) {
      meaning += " (`" + above->name + "`: " + above->meaning + ")";
    }
  }
}

void add_context_throughout(KeyTree& tree) {
  add_context(tree);
  for (KeyNode& key : tree) add_context_throughout(key.parts);
}

KeyTree nested(const std::vector<KeyHelp>& rows) {
  KeyTree tree;
  for (const KeyHelp& row : rows) {
    const std::size_t dot = row.name.rfind('.');
    KeyNode* map = dot == std::string::npos ? nullptr : find_key(tree, row.name.substr(0, dot));
    KeyNode key = {row, nested(row.unlisted_parts)};
    if (map != nullptr) key.help.name.erase(0, dot + 1);
    for (const std::string& name : row.stands_for.empty() ? std::vector{key.help.name} : row.stands_for)
      (map != nullptr ? map->parts : tree).emplace_back(key).help.name = name;
  }
  return tree;
}

}  // namespace

KeyTree key_tree(const std::vector<KeyHelp>& rows) {
  KeyTree tree = nested(rows);
  add_context_throughout(tree);
  return tree;
}

KeyNode& key_at(KeyTree& tree, std::string_view path) {
  if (KeyNode* key = find_key(tree, path)) return *key;
  throw std::logic_error("the schema names the key '" + std::string(path) + "', which no table has");
}

void add_keys(KeyTree& tree, const KeyTree& more) {
  for (const KeyNode& key : more) {
    if (find_key(tree, key.help.name) == nullptr) tree.push_back(key);
  }
}

}  // namespace orrery
