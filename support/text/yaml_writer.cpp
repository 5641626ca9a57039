#include "support/text/yaml_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <string_view>
#include <vector>

#include "support/text/json_writer.h"
#include "support/text/text.h"

namespace orrery {
namespace {

std::string scalar_yaml(const std::string& text) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view(" ./%_+-").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (!text.empty() && std::isalnum(static_cast<unsigned char>(text[0])) != 0 &&
      std::ranges::all_of(text, is_plain) && folded(text) != "null")
    return text;
  JsonWriter json;
  json.value(text);
  return json.take();
}

std::string one_line_yaml(const Value& value) {
  if (value.kind() == Value::Kind::null) return "null";
  if (value.is_scalar()) return scalar_yaml(value.text());
  std::vector<std::string> parts;
  for (const Value& part : value.is_map() ? value.entries() : value.items())
    parts.push_back((value.is_map() ? scalar_yaml(part.key()) + ": " : "") + one_line_yaml(part));
  const std::string inside = fmt::format("{}", fmt::join(parts, ", "));
  return value.is_map() ? "{" + inside + "}" : "[" + inside + "]";
}

void append_yaml(const Value& entry, const std::string& path, std::size_t indent,
                 const std::map<std::string, std::string>& comments, std::string& text) {
  const auto has_keys = [](const Value& value) { return value.is_map() && !value.entries().empty(); };
  const bool lists_maps = entry.kind() == Value::Kind::list && !entry.items().empty() &&
                          std::ranges::all_of(entry.items(), has_keys);
  const bool has_lines = has_keys(entry) || lists_maps;
  const std::string line = std::string(indent, ' ') + scalar_yaml(entry.key()) + ":" +
                           (has_lines ? "" : " " + one_line_yaml(entry));
  const auto comment = comments.find(path);
  text += comment == comments.end() ? line + "\n" : fmt::format("{:<28}  # {}\n", line, comment->second);
  if (!has_lines) return;
  for (const Value& map : entry.items()) {
    const std::size_t start = text.size();
    for (const Value& part : map.entries())
      append_yaml(part, path + "." + part.key(), indent + (lists_maps ? 4 : 2), comments, text);
    if (lists_maps) text[start + indent + 2] = '-';
  }
}

}  // namespace

std::string yaml_of(const Value& entry, const std::map<std::string, std::string>& comments) {
  std::string text;
  append_yaml(entry, entry.key(), 0, comments, text);
  return text;
}

}  // namespace orrery
