#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "support/error.h"

namespace orrery {

/// Splits a text file into words at white space, and tracks line numbers for error messages.
class Tokens {
 public:
  explicit Tokens(const std::string& path);
  /// For text that is not in a file.
  Tokens(const Place& place, std::string text)
      : path_(place.file), text_(std::move(text)), line_(place.line), line_of_word_(place.line) {}

  [[nodiscard]] bool at_end();
  [[nodiscard]] bool at_line_end() { return at_end() || line_ != line_of_word_; }
  /// The next word, without taking it; empty at the end.
  [[nodiscard]] std::string_view peek();
  /// `what` names the expected thing, for the message if it is missing or malformed.
  std::string_view next(const std::string& what);
  [[nodiscard]] std::string_view last() const { return word_; }
  std::int64_t integer(const std::string& what, std::int64_t least, std::int64_t most);
  double number(const std::string& what, double least, double most);
  /// How many words are left on the line of the next one.
  [[nodiscard]] std::size_t words_on_line();
  void skip_line();

  /// The file and line of the word read last.
  [[nodiscard]] Place place() const { return {path_, line_of_word_}; }
  /// Throws an InputError saying that the last word is not valid as `what`. `mend` says how to
  /// correct it.
  [[noreturn]] void refuse(const std::string& what, const std::string& mend) const;

 private:
  std::string path_;
  std::string text_;
  std::string_view word_;
  std::size_t at_ = 0;
  std::uint32_t line_ = 1;
  std::uint32_t line_of_word_ = 1;
};

}  // namespace orrery
