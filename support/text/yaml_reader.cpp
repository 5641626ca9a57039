#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <map>
#include <sstream>

#include "support/text/text.h"
#include "support/text/text_file.h"
#include "support/text/value_builder.h"

namespace orrery {
namespace {

constexpr std::size_t max_alias_bytes = std::size_t{16} << 20;

std::uint32_t line_of(const YAML::Mark& mark) { return static_cast<std::uint32_t>(mark.line + 1); }

/// Builds a Value from yaml-cpp's parser events. Aliases are expanded by copying, under a limit
/// that stops exponential ("billion laughs") growth.
class YamlEvents final : public YAML::EventHandler {
 public:
  explicit YamlEvents(const std::string& file) : file_(file), builder_(file) {}

  Value finish() { return builder_.finish(); }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    remember(anchor, builder_.add_null(line_of(mark)));
  }

  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& text) override {
    remember(anchor, builder_.add_scalar(text, line_of(mark)));
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const Place place{file_, line_of(mark)};
    const auto found = anchored_.find(anchor);
    if (found == anchored_.end()) throw InputError(place, "an alias refers to itself; write the value out");
    charge_copy(found->second, place);
    builder_.add_copy(found->second, place.line);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Value::Kind::list, mark, anchor);
  }

  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Value::Kind::map, mark, anchor);
  }

  void OnMapEnd() override { OnSequenceEnd(); }

  void OnSequenceEnd() override {
    remember(open_anchors_.back(), builder_.close());
    open_anchors_.pop_back();
  }

 private:
  void open(Value::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    builder_.open(kind, line_of(mark));
    open_anchors_.push_back(anchor);
  }

  void remember(YAML::anchor_t anchor, const Value& value) {
    if (anchor == YAML::NullAnchor) return;
    charge_copy(value, value.place());
    anchored_.insert_or_assign(anchor, value);
  }

  void charge_copy(const Value& value, const Place& place) {
    copied_bytes_ += ValueBuilder::weight(value);
    if (copied_bytes_ > max_alias_bytes) {
      throw InputError(place, fmt::format("aliases expand past the limit of {} MiB; use fewer of them",
                                          max_alias_bytes >> 20));
    }
  }

  std::string file_;
  ValueBuilder builder_;
  std::vector<YAML::anchor_t> open_anchors_;
  std::map<YAML::anchor_t, Value> anchored_;
  std::size_t copied_bytes_ = 0;
};

/// Rejects absurdly deep nesting before parsing. yaml-cpp buffers a whole line of brackets, at
/// hundreds of bytes each, before it reports the first, so ValueBuilder's limit would come too
/// late.
void refuse_bracket_runs(const std::string& text, const std::string& file) {
  constexpr std::size_t far_past_the_limit = 100 * ValueBuilder::max_depth;
  std::size_t depth = 0;
  std::uint32_t line = 1;
  for (const char letter : text) {
    if (letter == '\n') ++line;
    if ((letter == ']' || letter == '}') && depth > 0) --depth;
    if ((letter == '[' || letter == '{') && ++depth > far_past_the_limit)
      throw ValueBuilder::too_deep(file, line);
  }
}

}  // namespace

Value parse_yaml(const std::string& text, const std::string& file) {
  refuse_bracket_runs(text, file);
  std::istringstream stream(text);
  try {
    YAML::Parser parser(stream);
    YamlEvents document(file);
    parser.HandleNextDocument(document);
    YamlEvents rest(file);
    parser.HandleNextDocument(rest);
    if (const Value second = rest.finish(); second.kind() != Value::Kind::null) {
      throw InputError(second.place(), "a second YAML document starts here; keep one to a file");
    }
    return document.finish();
  } catch (const YAML::Exception& fault) {
    throw InputError({file, line_of(fault.mark)}, "is not valid YAML (" + printable(fault.msg) +
                                                      "); check the indentation and brackets here");
  }
}

Value read_yaml_file(const std::string& path) { return parse_yaml(read_text_file(path), path); }

}  // namespace orrery
