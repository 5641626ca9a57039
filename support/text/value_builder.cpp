#include "support/text/value_builder.h"

#include <fmt/core.h>

#include <algorithm>

namespace orrery {
namespace {

constexpr std::size_t longest_key = 1024;

}  // namespace

InputError ValueBuilder::too_deep(const std::string& file, std::uint32_t line) {
  return {{file, line}, fmt::format("nests deeper than the limit of {} levels; flatten it", max_depth)};
}

const Value& ValueBuilder::add_scalar(std::string text, std::uint32_t line) {
  if (expects_key()) {
    if (text.size() > longest_key) {
      throw InputError({*file_, line}, fmt::format("a key is longer than {} bytes; shorten it", longest_key));
    }
    key_.emplace();
    key_->file_ = file_;
    key_->kind_ = Value::Kind::scalar;
    key_->text_ = std::move(text);
    key_->line_ = line;
    return *key_;
  }
  Value value = make(Value::Kind::scalar, line);
  value.text_ = std::move(text);
  return attach(std::move(value));
}

const Value& ValueBuilder::add_null(std::uint32_t line) { return attach(make(Value::Kind::null, line)); }

void ValueBuilder::add_copy(const Value& original, std::uint32_t line) {
  if (original.is_scalar()) {
    add_scalar(original.text_, line);
    return;
  }
  if (open_.size() + depth(original) > max_depth) throw too_deep(*file_, line);
  Value value = make(original.kind_, line);
  value.children_ = original.children_;
  attach(std::move(value));
}

void ValueBuilder::open(Value::Kind kind, std::uint32_t line) {
  if (open_.size() >= max_depth) throw too_deep(*file_, line);
  open_.push_back(make(kind, line));
}

const Value& ValueBuilder::close() {
  Value value = std::move(open_.back());
  open_.pop_back();
  return attach(std::move(value));
}

Value ValueBuilder::finish() { return root_ ? std::move(*root_) : make(Value::Kind::null, 0); }

std::size_t ValueBuilder::weight(const Value& value) {
  std::size_t bytes = sizeof(Value) + value.key_.size() + value.text_.size();
  for (const Value& child : value.children_) bytes += weight(child);
  return bytes;
}

std::size_t ValueBuilder::depth(const Value& value) {
  std::size_t deepest = 0;
  for (const Value& child : value.children_) deepest = std::max(deepest, 1 + depth(child));
  return deepest;
}

Value ValueBuilder::make(Value::Kind kind, std::uint32_t line) {
  if (expects_key())
    throw InputError({*file_, line}, "a key is empty, a list or a map; give it a plain name");
  if (++values_ > max_values) {
    throw InputError({*file_, line},
                     fmt::format("holds more than the limit of {} values; shorten it", max_values));
  }
  Value value;
  value.file_ = file_;
  value.kind_ = kind;
  value.line_ = line;
  if (key_) {
    value.key_ = std::move(key_->text_);
    value.line_ = key_->line_;
    key_.reset();
  } else if (!open_.empty()) {
    constexpr std::size_t longest_inherited_key = 48;
    value.key_ = open_.back().key_.substr(0, longest_inherited_key);
  }
  return value;
}

const Value& ValueBuilder::attach(Value value) {
  if (open_.empty()) return root_.emplace(std::move(value));
  return open_.back().children_.emplace_back(std::move(value));
}

}  // namespace orrery
