#include "calibration/planning/journal.h"

#include <fmt/core.h>

#include <cerrno>
#include <utility>

#include "engine/sync/broadcast.h"
#include "simulation/checkpoints/file_checksum.h"
#include "support/pending_file.h"
#include "support/text/keys.h"
#include "support/text/text.h"

namespace orrery::planning {
namespace {

constexpr int journal_format = 1;

std::string fingerprint_of(const Question& question) {
  std::string inputs =
      fmt::format("{} {} {}", question.scenario.as_json(), question.job, question.attainment);
  for (const std::string& path : question.files)
    inputs += fmt::format(" {}", checksum_of_file(path).value_or(0));
  return fmt::format("{:08x}-{:08x}", checksum_of_file("/proc/self/exe").value_or(0), checksum_of(inputs));
}

std::string name_of_trial(const Trial& trial) {
  std::string name = trial.look == Look::estimate ? "estimate" : "simulation";
  for (const auto& [key, value] : trial.candidate.keys) name += fmt::format(" {}={}", key, value);
  return name;
}

Finding finding_in(Keys& line) {
  Finding finding{static_cast<Finding::Verdict>(
                      line.require("verdict").count(0, static_cast<int>(Finding::Verdict::fails))),
                  line.require("cost").number(), line.require("remark").text()};
  const auto for_each_pair = [&](const char* name, const auto& take) {
    for (const Value& pair : line.require(name).items()) {
      if (pair.items().size() == 2) take(pair.items()[0].text(), pair.items()[1].text());
    }
  };
  for_each_pair("cells",
                [&](const std::string& column, const std::string& cell) { finding.cells[column] = cell; });
  for_each_pair("load", [&](const std::string& key, const std::string& value) {
    finding.load.keys.emplace_back(key, value);
  });
  return finding;
}

}  // namespace

Journal::Journal(const Ranks& ranks, std::string path, const Question& question)
    : ranks_(ranks), path_(std::move(path)) {
  ranks.agree([&] {
    if (ranks.is_root() && !path_.empty()) read_and_open(question);
  });
  broadcast(ranks, known_);
}

void Journal::read_and_open(const Question& question) {
  fingerprint_ = fingerprint_of(question);
  std::ifstream earlier(path_);
  bool is_cut_short = false;
  for (std::string text; std::getline(earlier, text); is_cut_short = earlier.eof()) {
    try {
      const Value line = parse_json_line(text, {path_});
      Keys keys(line);
      if (keys.require("format").number() == journal_format &&
          keys.require("question").text() == fingerprint_)
        known_[keys.require("trial").text()] = finding_in(keys);
    } catch (const InputError&) {
      continue;
    }
  }
  file_.open(path_, std::ios::app);
  if (!(file_ << (is_cut_short ? "\n" : ""))) throw_write_failure(path_, errno);
}

const Finding* Journal::find(const Trial& trial) const {
  const auto found = trial.look != Look::survey ? known_.find(name_of_trial(trial)) : known_.end();
  return found != known_.end() ? &found->second : nullptr;
}

void Journal::add(const Trial& trial, const Finding& finding) {
  if (trial.look == Look::survey || !file_.is_open()) return;
  JsonWriter json;
  json.object([&] {
    json.key("format").value(journal_format);
    json.key("question").value(fingerprint_);
    json.key("trial").value(name_of_trial(trial));
    json.key("verdict").value(static_cast<int>(finding.verdict));
    json.key("cost").value(finding.cost);
    json.key("remark").value(finding.remark);
    json.key("cells").value(finding.cells);
    json.key("load").value(finding.load.keys);
  });
  if (!(file_ << json.take() << '\n' << std::flush) && write_fault_ == 0) write_fault_ = errno;
}

void Journal::require_written() const {
  ranks_.agree([this] {
    if (write_fault_ != 0) throw_write_failure(path_, write_fault_);
  });
}

}  // namespace orrery::planning
