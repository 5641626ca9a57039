#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace orrery {

/// `text` in quotes for a message: cut short, with control characters escaped.
std::string in_quotes(std::string_view text);

/// `text` with control characters escaped, so that it cannot inject escape sequences into a
/// terminal.
std::string printable(std::string_view text);

std::string_view trimmed(std::string_view text);

/// `text` with `to` in place of each `from`, which must not be empty.
std::string replaced(std::string_view text, std::string_view from, std::string_view to);

/// Lower case without `-`, `_` and spaces: the form in which keys and names are compared.
std::string folded(std::string_view text);

/// A letter, then letters, digits and `-`.
bool is_plain_word(std::string_view text);

/// The known name at the least edit distance from `name`; empty if none is known.
std::string_view nearest(std::string_view name, std::span<const std::string_view> known);

/// Whether `name` is close enough to `meant` to be a typing error.
bool is_misspelling(std::string_view name, std::string_view meant);

/// The known name that `name` misspells or shortens; empty if none is that close.
std::string_view likely_meant(std::string_view name, std::span<const std::string_view> known);

/// The advice in an error about an unknown name: what was probably meant, if anything, and the list
/// of choices.
std::string offer_choices(std::string_view name, std::span<const std::string_view> known);

/// `true`, `yes`, `on`, their opposites, or a number.
std::optional<bool> parse_flag(std::string_view text);
/// Parses all of `text` as a finite number; nothing if it is not one.
std::optional<double> parse_number(std::string_view text);

}  // namespace orrery
