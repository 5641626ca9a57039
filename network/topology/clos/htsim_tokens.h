#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>

#include "support/text/tokens.h"

namespace orrery {

/// The words of one of htsim's `.topo` or `.cm` files, which go by lines and have comments after `#`.
class HtsimTokens : public Tokens {
 public:
  explicit HtsimTokens(const std::string& path) : Tokens(path) {}

  /// Skips comments, and returns whether a word follows them.
  bool has_line() {
    while (peek().starts_with('#')) skip_line();
    return !at_end();
  }
  bool has_more_on_line() { return !at_line_end() && !peek().starts_with('#'); }

  /// Refuses the key that was read last, unless `earlier_line` is 0.
  void refuse_if_given_on(std::uint32_t earlier_line) const {
    if (earlier_line != 0)
      refuse("a key", fmt::format("line {} has it already, so remove one", earlier_line));
  }
  /// Refuses any further word on this line, as the one after `what`.
  void require_line_end(const std::string& what, const std::string& mend) {
    if (!has_more_on_line()) return;
    next("");
    refuse("the word after " + what, mend);
  }
};

}  // namespace orrery
