#include "support/text/key_table.h"

#include <algorithm>

#include "support/text/value_builder.h"

namespace orrery {

Key::Key(std::string name, std::string description, std::function<void(const Value&)> read, Default fallback,
         std::string meaning)
    : name_(std::move(name)),
      json_name_(name_),
      help_{name_, std::move(description), std::move(fallback.text), std::move(meaning)},
      default_kind_(fallback.kind),
      read_(std::move(read)) {}

Key::Key(std::string name, KeyTable parts, Default fallback, std::string meaning)
    : Key(std::move(name), "a map", {}, std::move(fallback), std::move(meaning)) {
  parts_ = std::make_shared<const KeyTable>(std::move(parts));
  write_ = [table = parts_](JsonWriter& json) { table->write(json); };
}

Key Key::then(std::function<void(const Value&)> act) && {
  then_ = std::move(act);
  return std::move(*this);
}

Key Key::otherwise(std::function<void()> act) && {
  otherwise_ = std::move(act);
  return std::move(*this);
}

Key Key::only_if(std::function<bool()> holds) && {
  applies_ = std::move(holds);
  return std::move(*this);
}

Key Key::ignored_if(std::function<bool()> holds) && {
  is_ignored_ = std::move(holds);
  return std::move(*this);
}

Key Key::warns(std::function<std::string()> remark) && {
  remark_ = std::move(remark);
  return std::move(*this);
}

Key Key::with_parts(KeyTable parts) && {
  parts_ = std::make_shared<const KeyTable>(std::move(parts));
  if (!write_) write_ = [table = parts_](JsonWriter& json) { table->write(json); };
  return std::move(*this);
}

Key Key::with_help(std::vector<KeyHelp> parts) && {
  parts_help_ = std::move(parts);
  return std::move(*this);
}

Key Key::in_exact_case() && {
  has_exact_case_ = true;
  return std::move(*this);
}

Key Key::in_own_section() && {
  lists_parts_ = false;
  return std::move(*this);
}

Key Key::in_json_as(std::string name) && {
  json_name_ = std::move(name);
  return std::move(*this);
}

Key Key::in_manual_as(std::string name) && {
  help_.name = std::move(name);
  return std::move(*this);
}

void Key::name_in_json(const std::string& unit) {
  if (unit.empty()) return;
  std::ranges::replace(json_name_, '-', '_');
  json_name_ += "_" + unit;
}

const Value* Key::read(Keys& keys) const {
  const Value* value = nullptr;
  if (!applies_ || applies_()) {
    value = has_exact_case_ ? keys.find_exact(name_) : keys.find(name_);
    if (is_ignored_ && is_ignored_()) {
      value = nullptr;
    } else if (value == nullptr && default_kind_ == Default::Kind::required) {
      value = &keys.require(name_);
    }
  }
  if (value == nullptr) {
    apply_default();
    return nullptr;
  }
  if (read_) read_(*value);
  if (parts_) read_ && !value->is_map() ? parts_->apply_defaults() : parts_->read(*value);
  if (then_) then_(*value);
  return value;
}

void Key::apply_default() const {
  if (default_kind_ == Default::Kind::value)
    read_(ValueBuilder("the default of '" + name_ + "'").add_scalar(help_.fallback, 0));
  if (parts_) parts_->apply_defaults();
  if (otherwise_) otherwise_();
}

KeyTable& KeyTable::add(Key key) {
  keys_.push_back(std::move(key));
  return *this;
}

KeyTable& KeyTable::add(const KeyTable& more) {
  keys_.insert(keys_.end(), more.keys_.begin(), more.keys_.end());
  finishers_.insert(finishers_.end(), more.finishers_.begin(), more.finishers_.end());
  return *this;
}

KeyTable& KeyTable::shows_as(std::string name, std::function<void(JsonWriter&)> write) {
  Key& key = hidden();
  key.json_name_ = std::move(name);
  key.write_ = std::move(write);
  return *this;
}

KeyTable& KeyTable::only_read() {
  for (Key& key : keys_) {
    key.write_ = nullptr;
    key.save_ = nullptr;
    key.load_ = nullptr;
  }
  return *this;
}

KeyTable& KeyTable::finish(std::function<void(Keys&)> act) {
  finishers_.push_back(std::move(act));
  return *this;
}

void KeyTable::read(const Value& map) const {
  Keys keys(map);
  read(keys);
  keys.refuse_unused();
}

void KeyTable::read(Keys& keys) const {
  std::vector<std::pair<const Key*, const Value*>> doubtful;
  for (const Key& key : keys_) {
    const Value* value = key.name_.empty() ? nullptr : key.read(keys);
    if (value != nullptr && key.remark_) doubtful.emplace_back(&key, value);
  }
  for (const auto& finish : finishers_) finish(keys);
  for (const auto& [key, value] : doubtful) {
    if (const std::string remark = key->remark_(); !remark.empty()) value->warn(remark);
  }
}

void KeyTable::apply_defaults() const {
  for (const Key& key : keys_) key.apply_default();
}

void KeyTable::carry(Packer& packer) const {
  for (const Key& key : keys_) {
    if (key.save_) key.save_(packer);
    if (key.parts_) key.parts_->carry(packer);
  }
}

void KeyTable::carry(Unpacker& unpacker) const {
  for (const Key& key : keys_) {
    if (key.load_) key.load_(unpacker);
    if (key.parts_) key.parts_->carry(unpacker);
  }
}

void KeyTable::write(JsonWriter& json) const {
  json.object([&] { write_members(json); });
}

void KeyTable::write_members(JsonWriter& json) const {
  for (const Key& key : keys_) {
    if (!key.write_ || (key.applies_ && !key.applies_())) continue;
    key.write_(key.json_name_.empty() ? json : json.key(key.json_name_));
  }
}

std::vector<std::string> KeyTable::names() const {
  std::vector<std::string> names;
  for (const Key& key : keys_) {
    if (!key.name_.empty()) names.push_back(key.name_);
  }
  return names;
}

std::vector<KeyHelp> KeyTable::help() const {
  std::vector<KeyHelp> rows;
  std::size_t last = 0;
  for (const Key& key : keys_) {
    if (key.name_.empty()) continue;
    if (!rows.empty() && rows[last].name == key.help_.name) {
      rows[last].stands_for.push_back(key.name_);
      continue;
    }
    last = rows.size();
    KeyHelp& row = rows.emplace_back(key.help_);
    // Other words, such as "required without `machine`", name an exception.
    row.is_always_required = key.default_kind_ == Default::Kind::required &&
                             row.fallback == Default::required().text && !key.applies_ && !key.is_ignored_;
    row.has_literal_default = key.default_kind_ == Default::Kind::value;
    if (row.name != key.name_) row.stands_for = {key.name_};
    std::vector<KeyHelp> parts = key.parts_ ? key.parts_->help() : key.parts_help_;
    if (!key.lists_parts_) {
      row.unlisted_parts = std::move(parts);
      continue;
    }
    for (KeyHelp& part : parts) {
      part.name = key.help_.name + "." + part.name;
      rows.push_back(std::move(part));
    }
  }
  return rows;
}

}  // namespace orrery
