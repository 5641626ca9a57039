#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/text/json_writer.h"
#include "support/text/value.h"
#include "support/units.h"

namespace orrery {

/// A key as the manual shows it, with what an editor needs beyond that.
struct KeyHelp {
  std::string name;
  std::string value;
  std::string fallback;
  std::string meaning;
  /// No other key can excuse its absence.
  bool is_always_required = false;
  /// `fallback` is a value that a user could write, and not a description.
  bool has_literal_default = false;
  /// It is read into an integer, so a range in `value` holds no fractions.
  bool is_whole = false;
  /// If `name` stands for several keys, as `<kind>-implementation` does, their own names.
  std::vector<std::string> stands_for = {};
  /// The keys of its map, if they do not follow it as rows because the manual has them elsewhere.
  std::vector<KeyHelp> unlisted_parts = {};
};

/// The unit and range of a key: how its value is read, described in the manual, and written as
/// JSON.
template <class Item>
struct Format {
  std::string description;
  /// Throws InputError for a value that it does not take.
  std::function<Item(const Value&)> read;
  std::function<void(JsonWriter&, const Item&)> write = [](JsonWriter& json, const Item& item) {
    json.value(item);
  };
  /// Unless empty, the resolved JSON adds this to the key's name, as in `timeout_ns`.
  std::string unit = {};
  /// The keys of a map, or of each map in a list.
  std::vector<KeyHelp> parts = {};
};

/// The common formats. Those for `Duration` and `Instant` are in engine/time_text.h.
namespace as {

Format<bool> flag();
Format<std::string> text(std::string description = "text");
Format<std::uint32_t> count(std::uint32_t least, std::uint32_t most);
/// A count from `least` to `most()`, which is evaluated when the key is read. The manual calls that
/// bound `limit`.
Format<std::uint32_t> count(std::uint32_t least, std::function<std::uint32_t()> most,
                            const std::string& limit);
/// An NPU's number, below what `npus` holds when the key is read.
Format<std::uint32_t> npu_among(const std::uint32_t& npus);
/// A count that divides `whole()`, which is evaluated when the key is read.
Format<std::uint32_t> divisor_of(const std::function<std::uint32_t()>& whole, const std::string& of_what);
Format<Bytes> size();
Format<Bytes> size(Bytes least, Bytes most);
/// In bytes per ns. `byte_rate` is for memory and scale-up links, which are quoted in bytes.
Format<double> rate();
Format<double> byte_rate();
Format<double> nanoseconds();
/// As in ASTRA-sim's files, a bare number is in ns.
Format<double> plain_nanoseconds();
/// `small_share` warns of a bare 1, which may have been meant as 1%.
Format<double> share();
Format<double> small_share();
Format<double> ratio();
Format<double> non_negative();
/// One of `names`, returned in the spelling of that list.
Format<std::string> one_of(std::vector<std::string> names);

/// For the manual: such as "`a`, `b` or `c`".
std::string alternatives(const std::vector<std::string_view>& names);

/// A choice among words, each standing for a value. In JSON, a value is written as the first word
/// that stands for it.
template <class Meaning>
Format<Meaning> choice(std::vector<std::pair<std::string_view, Meaning>> options) {
  std::vector<std::string_view> names;
  names.reserve(options.size());
  for (const auto& option : options) names.push_back(option.first);
  return {alternatives(names),
          [names, options](const Value& value) { return options[value.index_among(names)].second; },
          [options](JsonWriter& json, const Meaning& meaning) {
            for (const auto& option : options) {
              if (option.second == meaning) return json.value(option.first);
            }
          }};
}

/// A list, or a single item that stands for a list of one.
template <class Item>
Format<std::vector<Item>> list_of(const Format<Item>& format, std::string description) {
  return {std::move(description),
          [format](const Value& list) {
            std::vector<Item> items;
            for (const Value& item : list.items()) items.push_back(format.read(item));
            return items;
          },
          [format](JsonWriter& json, const std::vector<Item>& items) {
            json.array([&] {
              for (const Item& item : items) format.write(json, item);
            });
          },
          format.unit, format.parts};
}

}  // namespace as

}  // namespace orrery
