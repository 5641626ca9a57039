#pragma once

#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "support/packing.h"
#include "support/text/key_formats.h"
#include "support/text/keys.h"

namespace orrery {

class KeyTable;

/// The default of a key: a value, "required", or a description for the manual.
struct Default {
  enum class Kind : std::uint8_t { value, required, described };

  /// The value as a user would write it. It is read like any other.
  Default(const char* value) : text(value) {}
  Default(Kind of_kind, std::string words) : kind(of_kind), text(std::move(words)) {}

  static Default required() { return {Kind::required, "required"}; }
  /// A default that no literal value expresses. The member is left unchanged, or set by
  /// `Key::otherwise`, and the manual shows `words`.
  static Default is(std::string words) { return {Kind::described, std::move(words)}; }

  Kind kind = Kind::value;
  std::string text;
};

/// The one declaration of a key: its name, the member that it sets, its unit and range, its
/// default, and a line of help.
class Key {
 public:
  template <class Member, class Item>
  Key(std::string name, Member& member, Format<Item> format, Default fallback, std::string meaning)
      : Key(
            std::move(name), std::move(format.description),
            [&member, read = std::move(format.read)](const Value& value) {
              member = static_cast<Member>(read(value));
            },
            std::move(fallback), std::move(meaning)) {
    name_in_json(format.unit);
    help_.is_whole = std::is_integral_v<Item>;
    parts_help_ = std::move(format.parts);
    write_ = [&member, write = std::move(format.write)](JsonWriter& json) {
      write(json, static_cast<Item>(member));
    };
    bind(member);
  }
  /// A key whose value is a map with the keys `parts`.
  Key(std::string name, KeyTable parts, Default fallback, std::string meaning);
  /// A key with no member of its own, so it is neither serialised nor written to the JSON. Its
  /// value is passed to `read`.
  Key(std::string name, std::string description, std::function<void(const Value&)> read, Default fallback,
      std::string meaning);

  /// A key without a member, whose value the caller interprets later through `kept`. That pointer
  /// stays valid as long as the file's Value.
  static Key kept_in(const Value*& kept, std::string name, std::string description, Default fallback,
                     std::string meaning) {
    return {std::move(name), std::move(description), [&kept](const Value& given) { kept = &given; },
            std::move(fallback), std::move(meaning)};
  }

  // These modifiers return the key, so that they can be chained. Keys are read in the table's
  // order, so a callback can rely on the keys above its own.

  /// Calls `act` after a given value has been read, to check it or to derive other settings.
  Key then(std::function<void(const Value&)> act) &&;
  /// Calls `act` if the key is left out, to compute a default that depends on other keys.
  Key otherwise(std::function<void()> act) &&;
  /// Unless `holds` returns true, the key is treated as unknown.
  Key only_if(std::function<bool()> holds) &&;
  /// If `holds` returns true, the key is accepted but neither required nor read.
  Key ignored_if(std::function<bool()> holds) &&;
  /// If the key was given, calls `remark` once all keys are read. Any text that it returns becomes
  /// a warning, for example that the key has no effect.
  Key warns(std::function<std::string()> remark) &&;
  /// The value may also be a map of these keys.
  Key with_parts(KeyTable parts) &&;
  /// For a key whose reader has a table of its own: the manual lists `parts` beneath it.
  Key with_help(std::vector<KeyHelp> parts) &&;
  /// Matches the name case-sensitively, for keys such as `g` and `G` that differ only in case.
  Key in_exact_case() &&;
  Key in_json_as(std::string name) &&;
  /// The manual describes its parts in a separate table, not beneath it.
  Key in_own_section() &&;
  /// Successive keys with the same `name` share a row of the manual.
  Key in_manual_as(std::string name) &&;

 private:
  friend class KeyTable;

  Key() = default;

  template <class Member>
  void bind(Member& member) {
    save_ = [&member](Packer& packer) { packer << member; };
    load_ = [&member](Unpacker& unpacker) { unpacker >> member; };
  }

  void name_in_json(const std::string& unit);
  /// Returns the value, or null if it was left out.
  const Value* read(Keys& keys) const;
  void apply_default() const;

  std::string name_;
  std::string json_name_;
  KeyHelp help_;
  std::vector<KeyHelp> parts_help_;
  Default::Kind default_kind_ = Default::Kind::described;
  bool has_exact_case_ = false;
  bool lists_parts_ = true;
  std::shared_ptr<const KeyTable> parts_;
  std::function<void(const Value&)> read_;
  std::function<void(const Value&)> then_;
  std::function<void()> otherwise_;
  std::function<bool()> applies_;
  std::function<bool()> is_ignored_;
  std::function<std::string()> remark_;
  std::function<void(JsonWriter&)> write_;
  std::function<void(Packer&)> save_;
  std::function<void(Unpacker&)> load_;
};

/// The keys of one configuration, bound to the object that they set, which must outlive the table.
///
/// This one declaration drives everything else: reading a file (and so `--set`, which edits the
/// file's Value before it is read), the error for an unknown key, sending the object to the other
/// MPI ranks, the resolved JSON in the results, the tables of `orrery keys` and of the manual, and
/// the JSON Schema for editors.
class KeyTable {
 public:
  KeyTable() = default;
  KeyTable(std::initializer_list<Key> keys) : keys_(keys) {}

  KeyTable& add(Key key);
  /// Appends the keys and `finish` actions of `more` to this table's.
  KeyTable& add(const KeyTable& more);

  /// Adds members that no key sets directly, so that they are sent to the other ranks too.
  template <class... Members>
  KeyTable& also(Members&... members) {
    (hidden().bind(members), ...);
    return *this;
  }
  /// As `also`, and writes the member to the JSON as `name`.
  template <class Member>
  KeyTable& shows(std::string name, Member& member) {
    return also(member).shows_as(std::move(name), [&member](JsonWriter& json) { json.value(member); });
  }
  /// Adds an entry `name` to the JSON, whose value `write` writes.
  KeyTable& shows_as(std::string name, std::function<void(JsonWriter&)> write);
  /// Lets `write` add any number of entries to the JSON object.
  KeyTable& shows_members(std::function<void(JsonWriter&)> write) { return shows_as("", std::move(write)); }
  /// Its keys so far are neither serialised nor written to the JSON, as for members that only others follow
  /// from.
  KeyTable& only_read();
  /// Runs `act` once all keys are read: for checks that involve several keys, and for derived
  /// members.
  KeyTable& finish(std::function<void(Keys&)> act);

  /// Throws InputError for a bad value, or a key that is missing or unknown.
  void read(const Value& map) const;
  /// Reads this table's keys, and leaves any others for the caller to report.
  void read(Keys& keys) const;
  void apply_defaults() const;

  /// Serialises the bound members. Call it from the object's `serialize`.
  void carry(Packer& packer) const;
  void carry(Unpacker& unpacker) const;
  /// These write the members as a JSON object, or into the object that is already open.
  void write(JsonWriter& json) const;
  void write_members(JsonWriter& json) const;
  /// The names of its top-level keys.
  [[nodiscard]] std::vector<std::string> names() const;
  /// A row for each key. The keys of a nested map follow it, as `map.part`.
  [[nodiscard]] std::vector<KeyHelp> help() const;

 private:
  Key& hidden() { return keys_.emplace_back(Key()); }

  std::vector<Key> keys_;
  std::vector<std::function<void(Keys&)>> finishers_;
};

namespace as {

/// The format of a map that is read into an `Item`, with the keys that `keys_of` declares.
template <class Item>
Format<Item> map(const std::function<KeyTable(Item&)>& keys_of) {
  // Bind one table to a scratch item, so that a long list does not build a table per entry.
  const auto scratch = std::make_shared<Item>();
  const auto table = std::make_shared<const KeyTable>(keys_of(*scratch));
  return {"a map",
          [scratch, table](const Value& value) {
            *scratch = Item();
            table->read(value);
            return *scratch;
          },
          [scratch, table](JsonWriter& json, const Item& item) {
            *scratch = item;
            table->write(json);
          },
          "", table->help()};
}

}  // namespace as

}  // namespace orrery
