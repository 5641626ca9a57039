#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "cli/schema/key_tree.h"
#include "cli/schema/value_forms.h"

namespace orrery {

/// Keys that lie over a preset's are never required, and `null` removes one.
enum class Standing : std::uint8_t { alone, over_preset };

/// Makes the definitions of a schema from trees of keys.
class MapSchemas {
 public:
  /// Defines a map that has `keys` and no others, and returns the definition's name. That is `name`, unless
  /// it is taken or an equal map is defined already.
  std::string define_map(const std::string& name, const KeyTree& keys, Standing standing);
  /// Defines any other schema. Returns `name`.
  std::string define(const std::string& name, JsonSchema schema);

  [[nodiscard]] const JsonSchema& definitions() const { return definitions_; }

 private:
  JsonSchema property(const KeyNode& key, Standing standing);

  JsonSchema definitions_ = quantity_definitions();
  std::map<std::string, std::string> names_by_content_;
};

/// Holds for a map that has none of these keys, in any spelling.
JsonSchema lacking(const std::vector<std::string>& names);

/// Applies `demand` only to a map whose keys are all spelt as in the tables. `required` knows no other
/// spellings, nor the keys that `<<` merges in.
JsonSchema if_plainly_spelt(const JsonSchema& demand);

/// Holds for a map that has at least one of these keys.
JsonSchema having_one_of(const std::vector<std::string>& names);

}  // namespace orrery
