#include "cli/schema/value_forms.h"

#include <algorithm>
#include <functional>
#include <limits>
#include <regex>

#include "cli/schema/spellings.h"

namespace orrery {
namespace {

constexpr double no_bound = std::numeric_limits<double>::infinity();

/// The readers take a number in quotes too, and a quantity is text. Only bare numbers are held to the range.
JsonSchema number_or_text(const char* type, double least, double most, Quantity quantity,
                          const std::string& wanted) {
  const auto plain = [](double bound) {
    const auto whole = static_cast<std::int64_t>(bound);
    return static_cast<double>(whole) == bound ? JsonSchema(whole) : JsonSchema(bound);
  };
  JsonSchema schema = {{"type", {type, "string"}}};
  if (least > -no_bound) schema["minimum"] = plain(least);
  if (most < no_bound) schema["maximum"] = plain(most);
  schema["pattern"] = pattern_of(quantity);
  // Editors show this in place of the pattern.
  schema["patternErrorMessage"] = "Give " + wanted;
  return schema;
}

/// With `anyOf`, a fault within an entry would be blamed on the whole list.
JsonSchema one_or_list_of(const JsonSchema& item) {
  return {{"if", {{"type", "array"}}}, {"then", {{"items", item}}}, {"else", item}};
}

/// What one phrase of a table says about a value.
struct Phrase {
  const KeyHelp& key;
  const JsonSchema& map;
  const std::smatch& match;

  [[nodiscard]] double bound(std::size_t group) const {
    return match[group].matched ? std::stod(match[group]) : no_bound;
  }
  [[nodiscard]] JsonSchema number(double least, double most = no_bound) const {
    return number_or_text(key.is_whole ? "integer" : "number", least, most, Quantity::number,
                          "a number: " + key.value);
  }
};

using FormMaker = std::function<JsonSchema(const Phrase&)>;

/// A phrase that the tables use, up to the next alternative.
struct Wording {
  Wording(const std::string& words, FormMaker its_form)
      : pattern("(?:" + words + ")(?:$|[,;]? or |, )"), form(std::move(its_form)) {}

  std::regex pattern;
  FormMaker form;
};

FormMaker fixed_form(const JsonSchema& form) {
  return [form](const Phrase&) { return form; };
}

FormMaker named_form(const char* definition) { return fixed_form(reference_to(definition)); }

FormMaker amount_or(const char* definition) {
  return fixed_form({{"anyOf", {reference_to(definition), reference_to("amount")}}});
}

JsonSchema whole_number_from(double least) {
  return number_or_text("integer", least, no_bound, Quantity::number, "a whole number");
}

/// Many keys have readers of their own, and their wording is all that they declare. Going by it also keeps an
/// editor in step with the manual.
const std::vector<Wording>& wordings() {
  static const std::vector<Wording> all = {
      {R"((\d+) (?:to (\d+)|or more|to the .*|to `[\w-]+`))",
       [](const Phrase& it) { return it.number(it.bound(1), it.bound(2)); }},
      {"above 0", [](const Phrase& it) { return it.number(0); }},
      {"a number|a whole number", [](const Phrase& it) { return it.number(-no_bound); }},
      {"a divisor of .*|a number of tokens", fixed_form(whole_number_from(1))},
      {"an NPU of the job|a number from 0|a number of requests", fixed_form(whole_number_from(0))},
      {R"(([\d.]+)% to ([\d.]+)%)",
       [](const Phrase& it) {
         return number_or_text("number", it.bound(1) / 100, it.bound(2) / 100, Quantity::share,
                               "a share with its % sign, or a fraction");
       }},
      {R"((\d+) B (?:to (\d+) B|or more))",
       [](const Phrase& it) {
         return number_or_text("number", it.bound(1), it.bound(2), Quantity::size,
                               "a size, such as 4096B or 64KiB");
       }},
      {"a share", named_form("share")},
      {"a size", named_form("size")},
      {"a time(?: above 0| of [^,]* or more)?", named_form("time")},
      {"a rate", named_form("rate")},
      {"a ratio", named_form("ratio")},
      {"ns", amount_or("time")},
      {R"(bytes per ns|GB/s \(10\^9\))", amount_or("rate")},
      {"text|a (?:name|path|power|prefix|preset|node|profile by name or path)", named_form("text")},
      {"the path of a [^,]*|(?:an algorithm, )?such as `[^`]*`|a length in `km` or `m`", named_form("text")},
      {R"(a list of \d+ to \d+ counts)", fixed_form(one_or_list_of(whole_number_from(1)))},
      {R"(a list such as `[^`]*`|`\[least, most\]`)", fixed_form({{"type", "array"}})},
      {"a list of maps", [](const Phrase& it) { return one_or_list_of(it.map); }},
      {"a map|a map of those by .*|a list of maps for each kind", [](const Phrase& it) { return it.map; }},
      // A key that is declared only to be refused with advice.
      {"none", fixed_form({{"not", JsonSchema::object()}})}};
  return all;
}

/// The list is for completion, and the pattern for the other spellings that the readers take.
void add_choice(const std::vector<std::string>& words, const std::string& wording,
                std::vector<JsonSchema>& forms) {
  if (words.empty()) return;
  const auto has = [&](const char* word) { return std::ranges::count(words, word) > 0; };
  // Of forms that fail alike, an editor reports the first.
  forms.insert(forms.begin(), JsonSchema{{"enum", words}});
  if (has("on") && has("off")) return forms.push_back(reference_to("flag"));
  forms.push_back({{"type", "string"},
                   {"pattern", "^" + any_spelling_of(words) + "$"},
                   {"patternErrorMessage", "Give " + wording}});
  // YAML 1.1 reads a bare `off` as false.
  if (has("off")) forms.push_back({{"const", false}});
}

}  // namespace

std::vector<JsonSchema> forms_of(const KeyHelp& key, const JsonSchema& map) {
  const std::string wording = without_links(key.value);
  if (const std::string_view ending = ", by dimension"; wording.ends_with(ending)) {
    const std::vector<JsonSchema> each =
        forms_of({"", wording.substr(0, wording.size() - ending.size()), "", ""}, map);
    return {one_or_list_of(each.empty() ? reference_to("text") : JsonSchema{{"anyOf", each}})};
  }
  static const Wording word(R"(`([\w+.-]+)`)", nullptr);
  std::vector<std::string> words;
  std::vector<JsonSchema> forms;
  std::smatch match;
  for (auto rest = wording.begin(); rest != wording.end(); rest += match.length()) {
    const auto comes_next = [&](const Wording& candidate) {
      return std::regex_search(rest, wording.end(), match, candidate.pattern,
                               std::regex_constants::match_continuous);
    };
    if (comes_next(word)) {
      words.push_back(match[1]);
    } else if (const auto known = std::ranges::find_if(wordings(), comes_next); known != wordings().end()) {
      forms.push_back(known->form({key, map, match}));
    } else {
      return {};
    }
  }
  add_choice(words, wording, forms);
  return forms;
}

JsonSchema quantity_definitions() {
  const std::string flag = "^" + any_spelling_of({"on", "off", "true", "false", "yes", "no", "0", "1"}) + "$";
  JsonSchema time =
      number_or_text("number", 0, no_bound, Quantity::time, "a time with its unit, such as 500ns or 1.5us");
  // Only 0 needs no unit.
  time["if"] = {{"type", "number"}};
  time["then"] = {{"const", 0}, {"errorMessage", time["patternErrorMessage"]}};
  JsonSchema ratio =
      number_or_text("number", -no_bound, no_bound, Quantity::ratio, "a ratio, such as 2, 1.5x or 3:1");
  ratio["exclusiveMinimum"] = 0;
  const char* rate = "Give a rate with its unit, such as 400Gb/s (bits) or 450GB/s (bytes)";
  return {{"nothing", {{"type", "null"}}},
          {"text", {{"type", {"string", "number", "boolean"}}}},
          {"flag",
           {{"type", {"boolean", "number", "string"}},
            {"pattern", flag},
            {"patternErrorMessage", "Give on or off"}}},
          {"amount", number_or_text("number", 0, no_bound, Quantity::number, "a number from 0")},
          {"share", number_or_text("number", 0, 1, Quantity::share, "a share, such as 50% or 0.5")},
          {"size", number_or_text("number", 0, no_bound, Quantity::size, "a size, such as 64KiB or 1GB")},
          {"time", time},
          {"rate", {{"type", "string"}, {"pattern", pattern_of(Quantity::rate)}, {"errorMessage", rate}}},
          {"ratio", ratio}};
}

JsonSchema reference_to(const std::string& definition) { return {{"$ref", "#/definitions/" + definition}}; }

std::string without_links(const std::string& text) {
  static const std::regex link(R"(\[([^\]]*)\]\([^)]*\))");
  return std::regex_replace(text, link, "$1");
}

}  // namespace orrery
