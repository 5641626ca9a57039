#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "support/text/key_formats.h"

namespace orrery {

using JsonSchema = nlohmann::ordered_json;

/// A schema for each form that a key's value may take, as its table words them: "a size, or `none`" has
/// two. `map` is the schema of its map, or of each map in its list. The wording of a key from outside may be
/// anything, so none are returned unless all of it is understood.
std::vector<JsonSchema> forms_of(const KeyHelp& key, const JsonSchema& map);

/// The definitions that those refer to, by name.
JsonSchema quantity_definitions();

JsonSchema reference_to(const std::string& definition);

/// `text` with only the words of its Markdown links, which lead to pages of the manual.
std::string without_links(const std::string& text);

}  // namespace orrery
