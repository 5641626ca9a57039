#pragma once

#include <algorithm>
#include <cstdint>

#include "support/fields.h"

namespace orrery::serving {

/// What one attention group does in an iteration, as far as it decides the time. A fit also makes means of
/// these, so all are reals.
struct BatchShape {
  /// The requests whose prompts get a chunk, and the tokens of those chunks.
  double prompts = 0;
  double prompt_tokens = 0;
  /// The keys that those tokens attend to, summed.
  double prompt_keys = 0;
  /// The requests that get one more token, and the keys that those attend to.
  double decodes = 0;
  double decode_keys = 0;

  [[nodiscard]] double tokens() const { return prompt_tokens + decodes; }
  /// A group without requests still runs a token, for the others' sake.
  [[nodiscard]] std::uint32_t tokens_run() const {
    return static_cast<std::uint32_t>(std::max(tokens() + 0.5, 1.0));
  }
  [[nodiscard]] double requests() const { return prompts + decodes; }

  void add_chunk(double cached, double chunk) {
    ++prompts;
    prompt_tokens += chunk;
    prompt_keys += chunk * (cached + chunk / 2);
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, prompts, prompt_tokens, prompt_keys, decodes, decode_keys);
  }
};

}  // namespace orrery::serving
