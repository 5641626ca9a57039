#include "calibration/planning/serving_space.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>

#include "calibration/planning/planner.h"
#include "support/divisors.h"
#include "support/text/text.h"
#include "workload/serving/capacity.h"
#include "workload/serving/gpu_memory.h"

namespace orrery::planning {
namespace {

using serving::Duty;

/// One replica's keys, and the requests a second that it could serve.
struct ReplicaShape {
  Candidate keys;
  std::uint32_t gpus = 1;
  double capacity = 0;
};

Numbers powers_of_two_to(std::uint32_t most) {
  Numbers powers = {1};
  while (2 * powers.back() <= most) powers.push_back(2 * powers.back());
  return powers;
}

bool is_of_one_duty(const std::string& key) {
  return key.starts_with("prefill.") || key.starts_with("decode.");
}

/// Whether ServingSpace gives the key its values, pinned or not.
bool is_of_the_space(const std::string& key) {
  const std::string last = folded(key.substr(is_of_one_duty(key) ? key.find('.') + 1 : 0));
  return last == "tensorparallel" || last == "attentiondataparallel" || last == "expertparallel" ||
         last == "pipelineparallel" || last == "maxtokens" || key == "disaggregated" ||
         (is_of_one_duty(key) && last == "replicas");
}

class ServingSpace {
 public:
  ServingSpace(const Question& question, const serving::Setup& subject)
      : question_(question),
        subject_(subject),
        gpus_(question.outline.npus),
        mean_(serving::mean_request(subject)) {}

  [[nodiscard]] std::vector<Candidate> all() const {
    const bool must_split = std::ranges::any_of(question_.pins, is_of_one_duty, &Pin::key);
    LayoutSpace space(question_);
    space.candidates.clear();
    if (allows_disaggregation(false) && !must_split) {
      for (const Candidate& shape : shapes("")) {
        if (question_.pin_of("replicas") != nullptr ||
            fills_job(gpus_ / gpus_of(shape, "") * gpus_of(shape, "")))
          space.candidates.push_back(shape);
      }
    }
    if (allows_disaggregation(true) && question_.pin_of("replicas") == nullptr) {
      const std::vector<ReplicaShape> decodes = best_of_each_size(Duty::decode);
      for (const ReplicaShape& prefill : best_of_each_size(Duty::prefill)) {
        for (const ReplicaShape& decode : decodes) add_splits(prefill, decode, space.candidates);
      }
    }
    space.vary_pins([](const std::string& key) { return is_of_one_duty(key) && !is_of_the_space(key); });
    return std::move(space.candidates);
  }

 private:
  [[nodiscard]] bool allows_disaggregation(bool is_on) const {
    const Pin* pin = question_.pin_of("disaggregated");
    return pin == nullptr || std::ranges::any_of(pin->values, [is_on](const std::string& value) {
             if (!parse_flag(value))
               throw InputError({"--pin"}, "'disaggregated' is " + in_quotes(value) + "; give on or off");
             return parse_flag(value) == is_on;
           });
  }

  [[nodiscard]] bool fills_job(std::uint64_t used) const {
    return used <= gpus_ && 8 * used >= 7 * std::uint64_t{gpus_};
  }

  static std::uint32_t gpus_of(const Candidate& shape, const std::string& prefix) {
    return static_cast<std::uint32_t>(std::min(1e9, 1.0 * number_at(shape, prefix + "tensor-parallel") *
                                                        number_at(shape, prefix + "attention-data-parallel") *
                                                        number_at(shape, prefix + "pipeline-parallel")));
  }

  [[nodiscard]] std::vector<Candidate> shapes(const std::string& prefix) const {
    constexpr std::uint32_t most_stages = 8;
    constexpr std::uint32_t most_without_scale_up = 16;
    const Architecture& model = subject_.model;
    const std::uint32_t domain = subject_.links.domain > 1 ? subject_.links.domain : most_without_scale_up;
    const auto room = [&](const Candidate& shape) { return gpus_ / gpus_of(shape, prefix); };
    LayoutSpace space(question_);
    const auto vary = [&](const char* key, const auto& values) { space.vary_number(key, values, prefix); };
    vary("tensor-parallel",
         [&](const Candidate& /*shape*/) { return divisors_of(model.heads, std::min(domain, gpus_)); });
    if (model.has_experts()) {
      vary("attention-data-parallel", [&](const Candidate& shape) {
        return powers_of_two_to(std::min(room(shape), model.experts / gpus_of(shape, prefix)));
      });
      vary("expert-parallel", [&](const Candidate& shape) {
        const std::uint32_t most = std::gcd(gpus_of(shape, prefix), model.experts);
        return number_at(shape, prefix + "attention-data-parallel") > 1 || most == 1 ? Numbers{most}
                                                                                     : Numbers{1, most};
      });
    }
    vary("pipeline-parallel", [&](const Candidate& shape) {
      return powers_of_two_to(std::min({room(shape), most_stages, model.layers}));
    });
    vary("max-tokens", [&](const Candidate& /*shape*/) {
      return prefix.empty() ? Numbers{512, 2048, 8192} : Numbers{8192};
    });
    return std::move(space.candidates);
  }

  /// A pinned key that is invalid must reach its survey, which says what is wrong with it.
  [[nodiscard]] double capacity_of(const Candidate& shape, Duty duty) const {
    const std::string prefix = std::string(name_of(duty)) + ".";
    serving::Pool pool = subject_.pools[0];
    pool.duty = duty;
    pool.replicas = 1;
    pool.tensor = number_at(shape, prefix + "tensor-parallel");
    pool.groups = number_at(shape, prefix + "attention-data-parallel");
    pool.expert = number_at(shape, prefix + "expert-parallel");
    pool.stages = number_at(shape, prefix + "pipeline-parallel");
    pool.batch_tokens = number_at(shape, prefix + "max-tokens");
    if (gpus_of(shape, prefix) > gpus_ || subject_.model.heads % pool.tensor != 0 ||
        pool.stage_width() % pool.expert != 0 || pool.stages > subject_.model.layers ||
        pool.expert > subject_.model.experts)
      return 1;
    pool.cache_tokens = tokens_that_fit(subject_, pool);
    if (pool.cache_tokens < mean_.input + mean_.output) return 0;
    return serving::steady_limit(subject_, pool, mean_, subject_.objectives.first_token.ns() / 1e9,
                                 longest_token_seconds(subject_, mean_.output))
        .requests_per_second;
  }

  [[nodiscard]] std::vector<ReplicaShape> best_of_each_size(Duty duty) const {
    const std::string prefix = std::string(name_of(duty)) + ".";
    // Each pinned value gets its own.
    std::map<std::pair<std::uint32_t, std::string>, ReplicaShape> by_size;
    for (const Candidate& keys : shapes(prefix)) {
      std::string pinned;
      for (const Pin& pin : question_.pins)
        pinned += keys.value_of(is_of_one_duty(pin.key) ? pin.key : prefix + pin.key) + " ";
      const ReplicaShape shape{keys, gpus_of(keys, prefix), capacity_of(keys, duty)};
      // A pipeline serves a little more, but makes each request much slower.
      const auto merit = [&](const ReplicaShape& one) {
        return std::pair(one.capacity > 0 && number_at(one.keys, prefix + "pipeline-parallel") == 1,
                         one.capacity);
      };
      if (ReplicaShape& best = by_size[{shape.gpus, pinned}]; merit(shape) > merit(best)) best = shape;
    }
    std::vector<ReplicaShape> best;
    for (const auto& [size, shape] : by_size) {
      if (shape.capacity > 0) best.push_back(shape);
    }
    return best;
  }

  /// The GPUs over which the ratio of replicas is chosen: the least equal part of the job with room for a
  /// fine one. An estimate then needs only that part.
  [[nodiscard]] std::uint32_t part_of_job(const ReplicaShape& prefill, const ReplicaShape& decode) const {
    const std::uint32_t least = std::max(64U, 4 * (prefill.gpus + decode.gpus));
    for (const std::uint32_t part : divisors_of(gpus_)) {
      if (part >= least && part % std::max(prefill.gpus, decode.gpus) == 0) return part;
    }
    return gpus_;
  }

  // Prompts must not queue for long, so the ratios tried give prefill as much as decoding can take, or more.
  void add_splits(const ReplicaShape& prefill, const ReplicaShape& decode,
                  std::vector<Candidate>& all) const {
    const std::uint32_t part = part_of_job(prefill, decode);
    const std::uint32_t copies = gpus_ / part;
    const auto decode_counts = [&](const Candidate& /*shape*/) {
      if (const Pin* pin = question_.pin_of("prefill.replicas")) return counts_beside(*pin, prefill, decode);
      Numbers counts;
      const double balanced = part / (decode.gpus + prefill.gpus * decode.capacity / prefill.capacity);
      for (const double count : {std::ceil(balanced), std::floor(balanced), std::floor(0.85 * balanced),
                                 std::floor(0.7 * balanced)}) {
        const std::uint32_t whole =
            std::min(static_cast<std::uint32_t>(count), (part - std::min(part, prefill.gpus)) / decode.gpus);
        if (whole > 0 && std::ranges::count(counts, whole * copies) == 0) counts.push_back(whole * copies);
      }
      return counts;
    };
    LayoutSpace space(question_);
    space.candidates = {prefill.keys.with(decode.keys)};
    space.vary_number("decode.replicas", decode_counts);
    space.vary_number("prefill.replicas", [&](const Candidate& shape) {
      const std::uint64_t taken = std::uint64_t{number_at(shape, "decode.replicas")} * decode.gpus;
      const auto count =
          static_cast<std::uint32_t>((gpus_ - std::min<std::uint64_t>(taken, gpus_)) / prefill.gpus);
      return count > 0 && fills_job(taken + std::uint64_t{count} * prefill.gpus) ? Numbers{count} : Numbers();
    });
    all.insert(all.end(), space.candidates.begin(), space.candidates.end());
  }

  /// The decode replicas that fit beside each pinned number of prefill replicas.
  [[nodiscard]] Numbers counts_beside(const Pin& pin, const ReplicaShape& prefill,
                                      const ReplicaShape& decode) const {
    Numbers counts;
    for (const std::string& value : pin.values) {
      const double left = gpus_ - parse_number(value).value_or(0) * prefill.gpus;
      counts.push_back(static_cast<std::uint32_t>(std::clamp<double>(left / decode.gpus, 1, gpus_)));
    }
    return counts;
  }

  const Question& question_;
  const serving::Setup& subject_;
  std::uint32_t gpus_;
  serving::MeanRequest mean_;
};

}  // namespace

std::vector<Candidate> serving_layouts(const Question& question, const SetupReader& setup_of) {
  // Keys such as the precision decide which replicas are best.
  LayoutSpace common(question);
  common.vary_pins([](const std::string& key) { return !is_of_one_duty(key) && !is_of_the_space(key); });
  std::vector<Candidate> all;
  for (const Candidate& keys : common.candidates) {
    const serving::Setup subject = setup_of(keys);
    for (const Candidate& layout : ServingSpace(question, subject).all()) all.push_back(keys.with(layout));
  }
  return all;
}

double longest_token_seconds(const serving::Setup& setup, double output_tokens) {
  return std::min(setup.objectives.token.ns(), setup.objectives.latency.ns() / output_tokens) / 1e9;
}

}  // namespace orrery::planning
