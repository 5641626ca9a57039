#include "calibration/planning/question.h"

#include <fmt/core.h>

#include <algorithm>

#include "calibration/planning/planner.h"
#include "calibration/planning/requested_scenario.h"
#include "calibration/planning/scenario_edits.h"
#include "simulation/inputs/scenario/scenario.h"
#include "support/input_log.h"
#include "support/text/overlay.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery::planning {
namespace {

std::string yaml_text_of(const Value& value) { return value.is_scalar() ? value.text() : value.as_json(); }

Pin read_pin(const std::string& text) {
  const std::size_t equals = std::min(text.find('='), text.size());
  Pin pin{replaced(trimmed(text.substr(0, equals)), "_", "-"), {}};
  std::ranges::transform(pin.key, pin.key.begin(), [](unsigned char letter) { return std::tolower(letter); });
  const Value list =
      Setting::parse_option("[" + text.substr(std::min(equals + 1, text.size())) + "]", "--pin");
  const auto is_null = [](const Value& value) { return value.kind() == Value::Kind::null; };
  if (pin.key.empty() || list.items().empty() || std::ranges::any_of(list.items(), is_null))
    throw InputError({"--pin"},
                     in_quotes(text) + " is not a key and its values; write it like micro-batch=1,2");
  for (const Value& value : list.items()) pin.values.push_back(yaml_text_of(value));
  return pin;
}

void add_pin(Question& question, Pin pin) {
  for (const char* subject : {"model", "sequence", "global-batch", "requests", "objectives"}) {
    if (folded(pin.key.substr(0, pin.key.find('.'))) == folded(subject))
      throw InputError(
          {"--pin"},
          in_quotes(pin.key) + " is a part of the question, and no choice; plan for each value in turn");
  }
  if (question.pin_of(pin.key) != nullptr)
    throw InputError({"--pin"},
                     in_quotes(pin.key) + " is pinned twice; give all its values at once, as in KEY=A,B");
  for (const std::string& value : pin.values) {
    if (file_exists(value)) question.files.insert(value);
  }
  question.pins.push_back(std::move(pin));
}

/// Pins what `--set` gave, since that is meant to hold. Returns whether the scenario gave any of `value`.
bool pin_settings(Question& question, const std::string& path, const Value& value) {
  if (!value.is_map()) {
    if (Setting::gave(value)) add_pin(question, {path, {yaml_text_of(value)}});
    return !Setting::gave(value);
  }
  bool has_own = false;
  for (const Value& entry : value.entries())
    has_own = pin_settings(question, path + "." + entry.key(), entry) || has_own;
  return has_own;
}

/// Takes the layout out of the job. It is compared under the pins that are no part of a layout.
void set_layout_apart(Question& question) {
  const std::vector<std::string> names = layout_keys_of(question.kind);
  const Value keys = question.keys_with({});
  bool has_own = false;
  for (const std::string& name : names) {
    const Value* value = Keys(keys).find(name);
    if (value == nullptr) continue;
    has_own = pin_settings(question, name, *value) || has_own;
    question.given.keys.emplace_back(name, yaml_text_of(*value));
    question.scenario =
        with_path(question.scenario, fmt::format("jobs.{}.{}.{}", question.job, question.kind, name), "null");
  }
  for (const Pin& pin : question.pins) {
    if (std::ranges::count(names, pin.key.substr(0, pin.key.find('.'))) == 0 && pin.key != "disaggregated")
      question.given.keys.emplace_back(pin.key, pin.values[0]);
  }
  if (!has_own) question.given = {};
}

Configuration read_quietly(const Value& scenario, const std::string& backend) {
  Inputs inputs;
  inputs.backend = backend;
  Warnings dropped;
  const WarningScope scope(dropped);
  return read_scenario(scenario, inputs, dropped);
}

}  // namespace

Question Question::of(const Request& request, Warnings& warnings) {
  const InputLog log;
  const WarningScope scope(warnings);
  Question question = requested_scenario(request);
  const bool trains = question.kind == "training";
  if (request.headroom && !trains)
    throw InputError({"--headroom"}, "is for training; for a serving job, pin its 'cache-share'");
  if (request.attainment && trains) throw InputError({"--attainment"}, "is for serving; leave it out");
  question.headroom = request.headroom.value_or(question.headroom);
  question.attainment = request.attainment.value_or(question.attainment);
  for (const std::string& text : request.pins) add_pin(question, read_pin(text));
  set_layout_apart(question);

  const Configuration machine = question.machine();
  const JobDescription& job = machine.jobs[question.job];
  question.outline = {job.npus, job.noise.jitter, question.keys_with({}).place(), 1, machine.outline};
  if (const Value keys = question.keys_with({});
      machine.outline.gpu.empty() && Keys(keys).find("gpu") == nullptr)
    throw Error(ExitCode::bad_input, "the machine does not say what its GPUs are; give --gpu");
  // That reads the job's own files, and finds its faults.
  if (const std::string caveat = make_planner(question)->caveat(); !caveat.empty()) warnings.add(caveat);
  question.files.insert(log.paths.begin(), log.paths.end());
  return question;
}

const Pin* Question::pin_of(const std::string& key) const {
  const auto found = std::ranges::find(pins, folded(key), [](const Pin& pin) { return folded(pin.key); });
  return found != pins.end() ? &*found : nullptr;
}

Value Question::keys_with(const Candidate& candidate) const {
  Value keys = Keys(Keys(scenario).require("jobs").items()[job]).require(kind);
  for (const auto& [path, yaml] : candidate.keys)
    keys = Overlay::of(keys, map_with(path, yaml, pin_of(path) != nullptr ? "--pin" : "the search"));
  return keys;
}

Value Question::scenario_with(const Candidate& candidate) const {
  // The job's own keys go first, or those that the candidate removes would show through.
  const Value without = with_job_keys(scenario, job, map_with(kind, "null", "the search"));
  return with_job_keys(without, job, under_key(kind, keys_with(candidate)));
}

Configuration Question::configuration_with(const Candidate& candidate, const std::string& backend) const {
  return read_quietly(scenario_with(candidate), backend);
}

Configuration Question::machine(const std::string& backend) const {
  const Value trifle =
      parse_yaml(fmt::format("{{{}: null, phases: [{{compute: 1us}}]}}", kind), "the search");
  return read_quietly(with_job_keys(scenario, job, trifle), backend);
}

}  // namespace orrery::planning
