#include "calibration/planning/search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <tuple>

#include "support/text/text.h"

namespace orrery::planning {
namespace {

using Picks = std::vector<SearchedLayout*>;

class Search {
 public:
  Search(const Question& question, Workers& workers, Journal& journal, const SearchOptions& options,
         double doubt)
      : question_(question), doubt_(doubt), workers_(workers), journal_(journal), options_(options) {}

  SearchResult run(const std::vector<Candidate>& candidates) && {
    survey(candidates);
    for (SearchedLayout& layout : layouts()) {
      if (layout.survey.works() && layout.is_allowed) by_bound_.push_back(&layout);
    }
    std::ranges::stable_sort(by_bound_, {}, [](const SearchedLayout* one) { return one->survey.cost; });
    const Picks given =
        layouts()[0].is_given && layouts()[0].survey.works() ? Picks{layouts().data()} : Picks();
    most_.at(1) = by_bound_.size();
    take(Look::estimate, given);
    hold_finals(given);
    // Workers take several at once, and so may have estimated more than one would have.
    for (SearchedLayout* layout : by_bound_) {
      if (layout->survey.cost > widest_limit_ && !layout->is_given) layout->estimate.reset();
    }
    for (const Pin& pin : question_.pins) {
      for (const std::string& value : pin.values) simulate_best_with(pin.key, value);
    }
    std::ranges::stable_sort(layouts(), {}, [](const SearchedLayout& one) {
      return std::tuple(one.latest().verdict,
                        -static_cast<int>(one.latest().works() ? one.depth() : Look::survey), !one.is_allowed,
                        one.latest().cost);
    });
    return std::move(result_);
  }

 private:
  std::vector<SearchedLayout>& layouts() { return result_.layouts; }

  void take(Look look, const Picks& picks) {
    const auto kind = static_cast<std::size_t>(look);
    const auto keep = [&](SearchedLayout& layout, const Finding& finding) {
      (look == Look::survey ? layout.survey
                            : (look == Look::estimate ? layout.estimate : layout.simulation).emplace()) =
          finding;
      ++done_.at(kind);
    };
    const auto report = [&] {
      if (options_.on_progress)
        options_.on_progress(look, done_.at(kind), std::max(most_.at(kind), done_.at(kind)));
    };
    Picks asked;
    std::vector<Trial> trials;
    for (SearchedLayout* layout : picks) {
      if (look != Look::survey && (layout->depth() >= look || !layout->latest().works())) continue;
      const Trial trial{look, layout->candidate, layout->latest()};
      if (const Finding* known = journal_.find(trial)) {
        keep(*layout, *known);
        ++result_.recalled;
      } else {
        asked.push_back(layout);
        trials.push_back(trial);
      }
    }
    if (!trials.empty()) report();
    workers_.look_at(trials, [&](std::size_t trial, const Finding& finding) {
      journal_.add(trials[trial], finding);
      keep(*asked[trial], finding);
      report();
    });
    journal_.require_written();
  }

  void survey(const std::vector<Candidate>& candidates) {
    if (!question_.given.keys.empty())
      layouts().push_back({.candidate = question_.given, .survey = {}, .is_given = true});
    for (const Candidate& candidate : candidates) layouts().push_back({candidate, {}});
    Picks all;
    for (SearchedLayout& layout : layouts()) all.push_back(&layout);
    most_.at(0) = all.size();
    take(Look::survey, all);
    refuse_invalid_pins();
    if (SearchedLayout& given = layouts()[0]; given.is_given) {
      given.is_allowed = keeps_to_pins(given);
      result_.fault_of_given = given.survey.remark;
    }

    std::vector<SearchedLayout> valid;
    std::map<std::string, std::size_t> by_identity;
    for (SearchedLayout& layout : layouts()) {
      if (layout.survey.verdict == Finding::Verdict::invalid) continue;
      const auto [same, is_new] = by_identity.try_emplace(layout.survey.identity, valid.size());
      if (is_new) {
        valid.push_back(std::move(layout));
      } else if (valid[same->second].is_given) {
        valid[same->second] = {layout.candidate, layout.survey, {}, {}, true};
      }
    }
    layouts() = std::move(valid);
  }

  [[nodiscard]] bool keeps_to_pins(const SearchedLayout& layout) const {
    return std::ranges::all_of(question_.pins, [&](const Pin& pin) {
      const auto cell = layout.survey.cells.find(pin.key);
      return std::ranges::count(pin.values, cell != layout.survey.cells.end()
                                                ? cell->second
                                                : layout.candidate.value_of(pin.key)) > 0;
    });
  }

  /// Throws the first complaint about the layouts that `is_meant`, unless one is valid.
  void require_any_valid(const std::function<bool(const Candidate&)>& is_meant,
                         const std::string& otherwise) {
    const Finding* first = nullptr;
    for (const SearchedLayout& layout : layouts()) {
      if (layout.is_given || !is_meant(layout.candidate)) continue;
      if (layout.survey.verdict != Finding::Verdict::invalid) return;
      first = first != nullptr ? first : &layout.survey;
    }
    throw SharedError(ExitCode::bad_input, first != nullptr ? first->remark : otherwise);
  }

  void refuse_invalid_pins() {
    const std::string fault = question_.kind == "training"
                                  ? "divides both the job's GPUs and its batch"
                                  : "fits the job's GPUs and their memory, and is quick enough";
    require_any_valid([](const Candidate& /*any*/) { return true; },
                      question_.pins.empty()
                          ? "no layout " + fault + "; give other numbers, such as powers of two"
                          : "--pin: no layout with these values " + fault + "; change one, or leave it out");
    for (const Pin& pin : question_.pins) {
      for (const std::string& value : pin.key != "disaggregated" ? pin.values : std::vector<std::string>()) {
        const auto has_value = [&](const Candidate& candidate) {
          return std::ranges::any_of(candidate.keys, [&](const auto& key) {
            return folded(key.first).ends_with(folded(pin.key)) && key.second == value;
          });
        };
        require_any_valid(has_value, "--pin: no layout has " + in_quotes(pin.key + "=" + value) +
                                         "; leave that value out, or change the other pins");
      }
    }
  }

  /// Those that have been estimated to work and not yet simulated, the best first.
  [[nodiscard]] Picks contenders() const {
    Picks picks;
    for (SearchedLayout* layout : by_bound_) {
      if (layout->depth() == Look::estimate && layout->estimate->works()) picks.push_back(layout);
    }
    std::ranges::stable_sort(picks, {}, [](const SearchedLayout* one) { return one->estimate->cost; });
    return picks;
  }

  [[nodiscard]] double best_simulated() const {
    double best = INFINITY;
    for (const SearchedLayout* layout : by_bound_) {
      if (layout->simulation && layout->simulation->works()) best = std::min(best, layout->simulation->cost);
    }
    return best;
  }

  /// Estimates until no layout that is left can be better than `cost`, or than the first `wanted` contenders.
  /// An estimate is never below its bound, so those beyond cannot change who the first are.
  void estimate_up_to(double cost, std::size_t wanted) {
    constexpr std::size_t for_each_worker = 4;
    const auto limit = [&] {
      const Picks first = contenders();
      return std::min<double>(cost, first.size() >= wanted ? first[wanted - 1]->estimate->cost : INFINITY);
    };
    for (Picks wave = {nullptr}; !wave.empty(); take(Look::estimate, wave)) {
      const auto end = std::ranges::upper_bound(by_bound_, limit(), {},
                                                [](const SearchedLayout* one) { return one->survey.cost; });
      most_.at(1) = std::max<std::size_t>(end - by_bound_.begin(), estimated_);
      const std::size_t next = std::min(most_.at(1), estimated_ + for_each_worker * workers_.count());
      wave.assign(by_bound_.data() + estimated_, by_bound_.data() + next);
      estimated_ = next;
    }
    widest_limit_ = std::max(widest_limit_, limit());
  }

  /// Simulates the best contenders, and then those that may still beat the winner.
  void hold_finals(Picks finalists) {
    constexpr int most_rounds = 4;
    constexpr double least_gain = 0.001;
    const std::size_t wanted = options_.is_exhaustive ? SIZE_MAX : options_.finalists;
    for (int round = 0;; ++round) {
      const double best = best_simulated();
      estimate_up_to(best, round == 0 || std::isinf(best) ? wanted : SIZE_MAX);
      Picks challengers = contenders();
      result_.open_challengers = std::ranges::count_if(challengers, [&](const SearchedLayout* one) {
        return one->survey.cost <= best && one->estimate->cost < best * (1 - least_gain);
      });
      std::erase_if(challengers, [&](const SearchedLayout* one) {
        return one->survey.cost > best || one->estimate->cost >= best * (1 + doubt_);
      });
      challengers.resize(std::min(challengers.size(), wanted));
      std::erase_if(finalists, [&](SearchedLayout* one) { return std::ranges::count(challengers, one) > 0; });
      finalists.insert(finalists.end(), challengers.begin(), challengers.end());
      if (finalists.empty() || round == most_rounds) return;
      most_.at(2) += finalists.size();
      take(Look::simulation, std::exchange(finalists, {}));
    }
  }

  /// Whoever pins several values wants to compare them.
  void simulate_best_with(const std::string& key, const std::string& value) {
    constexpr std::size_t wave = 4;
    Picks with = by_bound_;
    std::erase_if(with, [&](const SearchedLayout* one) { return one->candidate.value_of(key) != value; });
    if (std::ranges::count(with, Look::simulation, &SearchedLayout::depth) > 0) return;
    SearchedLayout* best = nullptr;
    for (std::size_t next = 0;
         next < with.size() && (best == nullptr || with[next]->survey.cost < best->estimate->cost);
         next += wave) {
      const Picks some(with.data() + next, with.data() + std::min(next + wave, with.size()));
      take(Look::estimate, some);
      for (SearchedLayout* one : some) {
        if (one->estimate->works() && (best == nullptr || one->estimate->cost < best->estimate->cost))
          best = one;
      }
    }
    if (best == nullptr) return;
    best->stands_for = key + "=" + value;
    take(Look::simulation, {best});
  }

  const Question& question_;
  /// See `Planner::doubt_of_estimates`.
  double doubt_;
  Workers& workers_;
  Journal& journal_;
  const SearchOptions& options_;
  SearchResult result_;
  /// The allowed layouts that pass their survey. The first `estimated_` have had their estimate.
  Picks by_bound_;
  std::size_t estimated_ = 0;
  double widest_limit_ = 0;
  /// By Look.
  std::array<std::size_t, 3> done_{};
  std::array<std::size_t, 3> most_{};
};

}  // namespace

const SearchedLayout* SearchResult::best() const {
  const bool exists =
      !layouts.empty() && layouts[0].simulation && layouts[0].simulation->works() && layouts[0].is_allowed;
  return exists ? layouts.data() : nullptr;
}

SearchResult search(const Question& question, const Planner& planner, Workers& workers, Journal& journal,
                    const SearchOptions& options) {
  std::vector<Candidate> candidates;
  workers.ranks().agree([&] { candidates = planner.candidates(); });
  return Search(question, workers, journal, options, planner.doubt_of_estimates()).run(candidates);
}

}  // namespace orrery::planning
