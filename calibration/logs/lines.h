#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace orrery {

using Words = std::vector<std::string>;

/// A line of a log without colours, `#`, Markdown's bars and NCCL's debug message. A launcher's
/// prefix stays: there is no end to their forms, so readers look for what follows it instead.
struct LogLine {
  std::uint32_t number = 0;
  Words words;
  bool is_indented = false;
  /// A debug message followed the words, so they may stop anywhere and go on in a later line.
  bool is_cut = false;

  /// The place of the first word that is `word`, alone or joined to a prefix; else `words.size()`.
  [[nodiscard]] std::size_t find(std::string_view word) const;
  [[nodiscard]] bool has(std::string_view word) const { return find(word) < words.size(); }
  /// The word after `word`; empty if there is none.
  [[nodiscard]] std::string after(std::string_view word) const;
  /// The words from the place `first` on.
  [[nodiscard]] std::string text(std::size_t first = 0) const;
  /// Whether this is the line of column titles.
  [[nodiscard]] bool is_header() const;
};

/// What follows the last character that can end a prefix, as `size` does in `[1,0]<stdout>:size`.
std::string_view without_prefix(std::string_view word);

/// Nothing unless `word` is all digits.
std::optional<std::uint64_t> whole_number(std::string_view word);

/// The lines of a log that have words. Where several programs wrote at once under prefixes of their
/// own, as with pdsh, each program gets a list. The other lines have one too, but those that name a test are
/// in all.
std::vector<std::vector<LogLine>> lines_by_writer(std::string_view text);

}  // namespace orrery
