#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "calibration/planning/question.h"

namespace orrery::planning {

/// What a search needs to know of one kind of job. A finding depends only on its trial, never on those
/// before.
class Planner {
 public:
  virtual ~Planner() = default;

  /// Such as "llama3-70b on 256 h100, 512 sequences of 8192 tokens a step".
  [[nodiscard]] virtual std::string subject() const = 0;
  /// Every layout that the pins allow and that is worth a survey. Some may prove invalid.
  [[nodiscard]] virtual std::vector<Candidate> candidates() const = 0;
  /// The columns of plans.csv that give a layout, and those that give its figures.
  [[nodiscard]] virtual std::vector<std::string> layout_columns() const = 0;
  [[nodiscard]] virtual std::vector<std::string> figure_columns() const = 0;
  /// The arguments that run a layout on a real machine; empty if there are none to give.
  [[nodiscard]] virtual std::string launch_arguments(const Candidate& /*candidate*/) const { return {}; }

  /// A warning about the question; empty if there is none.
  [[nodiscard]] virtual std::string caveat() const { return {}; }
  /// What else the question asks of the best layout, whose simulation found `best`; empty if nothing.
  [[nodiscard]] virtual std::string sizing(const Finding& /*best*/) const { return {}; }
  /// The share by which a layout may do better than its estimate.
  [[nodiscard]] virtual double doubt_of_estimates() const = 0;

  /// Whether it is valid, and fits in memory.
  bool fits(const Candidate& candidate);
  /// A fault of the layout or of its run becomes the finding's verdict and remark.
  Finding look_at(const Trial& trial);

 protected:
  /// Whether the layout fits, and a lower bound on its cost. It simulates nothing.
  virtual Finding survey(const Candidate& candidate) = 0;
  /// Its cost without contention.
  virtual Finding estimate(const Candidate& candidate, const Finding& surveyed) = 0;
  /// Its cost with every GPU and message simulated, on the question's backend.
  virtual Finding simulate(const Candidate& candidate, const Finding& estimated) = 0;
};

/// `question` must outlive the result. Throws InputError for a fault of the job's keys.
std::unique_ptr<Planner> make_planner(const Question& question);
/// The keys of that kind of job that a search chooses anew.
std::vector<std::string> layout_keys_of(const std::string& kind);

/// For `Finding::identity`: all that a job's keys have resolved to.
std::string identity_of(const KeyTable& keys);

// For writing the space of layouts.

using Numbers = std::vector<std::uint32_t>;

/// Candidates that are built up key by key.
class LayoutSpace {
 public:
  explicit LayoutSpace(const Question& question) : question_(question) {}

  /// Continues each candidate with each of `values`, or of the pinned ones. A `prefix` such as "decode." goes
  /// in front of the key, and a pin may have it or not.
  void vary(const std::string& key, const std::function<std::vector<std::string>(const Candidate&)>& values,
            const std::string& prefix = "");
  void vary_number(const std::string& key, const std::function<Numbers(const Candidate&)>& values,
                   const std::string& prefix = "");
  /// Does that for each pin whose key `is_left`.
  void vary_pins(const std::function<bool(const std::string&)>& is_left);

  std::vector<Candidate> candidates = {Candidate()};

 private:
  const Question& question_;
};

/// 1 if the candidate has no such count, which then fails its survey or does not need it.
std::uint32_t number_at(const Candidate& candidate, const std::string& key);

}  // namespace orrery::planning
