#include "support/text/tokens.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

constexpr std::string_view blanks = " \t\n\v\f";

}  // namespace

// Text that is copied from a web page has no-break spaces.
Tokens::Tokens(const std::string& path) : path_(path), text_(replaced(read_text_file(path), "\u00a0", " ")) {}

bool Tokens::at_end() {
  for (; at_ < text_.size() && blanks.find(text_[at_]) != std::string_view::npos; ++at_)
    line_ += text_[at_] == '\n' ? 1 : 0;
  return at_ == text_.size();
}

std::string_view Tokens::peek() {
  if (at_end()) return {};
  return std::string_view(text_).substr(at_, text_.find_first_of(blanks, at_) - at_);
}

std::string_view Tokens::next(const std::string& what) {
  if (at_end())
    throw InputError(place(),
                     fmt::format("ends before {}; add what is missing, or correct the counts", what));
  word_ = peek();
  line_of_word_ = line_;
  at_ += word_.size();
  return word_;
}

std::int64_t Tokens::integer(const std::string& what, std::int64_t least, std::int64_t most) {
  const std::optional<double> value = parse_number(next(what));
  if (!value || *value != std::floor(*value) || *value < static_cast<double>(least) ||
      *value > static_cast<double>(most)) {
    refuse(what, fmt::format("give a whole number from {} to {}", least, most));
  }
  return static_cast<std::int64_t>(*value);
}

double Tokens::number(const std::string& what, double least, double most) {
  const std::optional<double> value = parse_number(next(what));
  if (!value || *value < least || *value > most)
    refuse(what, fmt::format("give a number from {:g} to {:g}", least, most));
  return *value;
}

std::size_t Tokens::words_on_line() {
  if (at_end()) return 0;
  const std::size_t end = std::min(text_.find('\n', at_), text_.size());
  std::size_t words = 0;
  for (std::size_t at = at_; at < end; at = text_.find_first_not_of(blanks, text_.find_first_of(blanks, at)))
    ++words;
  return words;
}

void Tokens::skip_line() { at_ = std::min(text_.find('\n', at_), text_.size()); }

void Tokens::refuse(const std::string& what, const std::string& mend) const {
  throw InputError(place(), fmt::format("{} is {}; {}", what, in_quotes(word_), mend));
}

}  // namespace orrery
