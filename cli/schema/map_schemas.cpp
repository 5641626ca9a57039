#include "cli/schema/map_schemas.h"

#include <fmt/format.h>

#include "cli/schema/spellings.h"

namespace orrery {
namespace {

std::string hover_text(const KeyHelp& key) {
  return without_links(fmt::format("{}{}Value: {}\n\nDefault: {}", key.meaning,
                                   key.meaning.empty() ? "" : ".\n\n", key.value, key.fallback));
}

JsonSchema default_of(const KeyHelp& key) {
  const JsonSchema number = JsonSchema::parse(key.fallback, nullptr, false);
  return number.is_number() ? number : JsonSchema(key.fallback);
}

std::vector<JsonSchema> demands_of(const KeyTree& keys) {
  std::vector<std::string> required;
  std::vector<std::string> alternatives;
  for (const KeyNode& key : keys) {
    if (key.help.is_always_required) required.push_back(key.help.name);
    if (key.help.fallback == "one of these two" || key.help.fallback == "one of these three")
      alternatives.push_back(key.help.name);
  }
  std::vector<JsonSchema> demands;
  if (!required.empty()) demands.push_back({{"required", required}});
  if (!alternatives.empty()) demands.push_back(having_one_of(alternatives));
  return demands;
}

}  // namespace

JsonSchema MapSchemas::property(const KeyNode& key, Standing standing) {
  const bool is_known_map = !key.definition.empty() || !key.parts.empty();
  const JsonSchema map =
      !is_known_map ? JsonSchema{{"type", {"object", "null"}}}
                    : reference_to(key.definition.empty() ? define_map(key.help.name, key.parts, standing)
                                                          : key.definition);
  std::vector<JsonSchema> forms = forms_of(key.help, map);
  if (forms.empty() && is_known_map) forms = {map, {{"not", {{"type", "object"}}}}};
  const bool may_be_empty = key.help.value == "a list of maps" && !key.help.is_always_required;
  // A map over a preset takes null already.
  const bool may_be_removed = standing == Standing::over_preset && key.help.value != "a map";
  if (!forms.empty() && (may_be_removed || may_be_empty)) forms.push_back(reference_to("nothing"));
  if (!forms.empty() && !key.suggestions.empty()) {
    const JsonSchema offer = {{"enum", key.suggestions}};
    forms.push_back(offer);
    if (key.help.value.ends_with("by dimension")) forms.push_back({{"type", "array"}, {"items", offer}});
  }

  JsonSchema schema = {{"description", hover_text(key.help)}, {"markdownDescription", hover_text(key.help)}};
  if (key.help.has_literal_default && standing == Standing::alone) schema["default"] = default_of(key.help);
  if (key.help.value == "none") schema["doNotSuggest"] = true;
  // Draft 7 ignores whatever stands beside a reference.
  if (forms.size() == 1 && !forms[0].contains("$ref")) {
    schema.update(forms[0]);
  } else if (!forms.empty()) {
    schema[forms.size() == 1 ? "allOf" : "anyOf"] = forms;
  }
  return schema;
}

std::string MapSchemas::define_map(const std::string& name, const KeyTree& keys, Standing standing) {
  const std::vector<JsonSchema> demands =
      standing == Standing::alone ? demands_of(keys) : std::vector<JsonSchema>();
  // A heading with nothing beneath it is an empty map.
  JsonSchema map = {{"type", demands.empty() ? JsonSchema{"object", "null"} : JsonSchema("object")},
                    {"properties", JsonSchema::object()}};
  for (const KeyNode& key : keys) map["properties"][key.help.name] = property(key, standing);
  if (!demands.empty())
    map.update(if_plainly_spelt(demands.size() == 1 ? demands[0] : JsonSchema{{"allOf", demands}}));

  const auto [entry, is_new] = names_by_content_.emplace(map.dump(), "");
  std::string& defined = entry->second;
  if (!is_new) return defined;
  const std::string stem = name + (standing == Standing::alone ? "" : "-over-preset");
  defined = stem;
  for (int number = 2; definitions_.contains(defined); ++number) defined = fmt::format("{}-{}", stem, number);
  map["patternProperties"]["^<<$"] = JsonSchema::object();
  for (const KeyNode& key : keys) {
    const std::string& own = key.help.name;
    map["patternProperties"][fmt::format("^(?!{}$){}$", own, any_spelling_of({own}))] =
        reference_to(fmt::format("{}/properties/{}", defined, own));
  }
  map["additionalProperties"] = false;
  return define(defined, std::move(map));
}

std::string MapSchemas::define(const std::string& name, JsonSchema schema) {
  definitions_[name] = std::move(schema);
  return name;
}

JsonSchema lacking(const std::vector<std::string>& names) {
  return {{"propertyNames", {{"pattern", "^(?!" + any_spelling_of(names) + "$)"}}}};
}

JsonSchema if_plainly_spelt(const JsonSchema& demand) {
  return {{"if", {{"propertyNames", {{"pattern", "^[a-z0-9-]+$"}}}}}, {"then", demand}};
}

JsonSchema having_one_of(const std::vector<std::string>& names) {
  JsonSchema each = JsonSchema::array();
  for (const std::string& name : names) each.push_back({{"required", {name}}});
  return {{"anyOf", each}};
}

}  // namespace orrery
