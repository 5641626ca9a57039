#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "engine/time_text.h"
#include "network/topology/topology.h"
#include "support/text/overlay.h"
#include "support/units.h"
#include "workload/models/model_keys.h"
#include "workload/serving/capacity.h"
#include "workload/serving/gpu_memory.h"
#include "workload/serving/replica_map.h"
#include "workload/serving/request_warnings.h"
#include "workload/serving/setup.h"

namespace orrery::serving {
namespace {

/// The keys as they are given, from which `Setup::pools` is made.
struct GivenPools {
  Pool common;
  const Value* prefill = nullptr;
  const Value* decode = nullptr;
};

/// Completes and checks one pool. Its keys are in its own map, or else in the job's.
class PoolCompleter {
 public:
  PoolCompleter(const Setup& setup, Pool& pool, const Value* own, Keys& of_job)
      : setup_(setup), model_(setup.model), pool_(pool), own_(own), of_job_(of_job) {}

  void complete(std::uint32_t npus) {
    check_degrees(npus);
    complete_experts();
    if (pool_.batch_requests > pool_.batch_tokens) {
      if (find("max-requests") != nullptr)
        find("max-requests")
            ->fail(fmt::format("is more than 'max-tokens', which is {}; lower it, or raise that",
                               pool_.batch_tokens));
      pool_.batch_requests = pool_.batch_tokens;
    }
    complete_cache();
  }

  /// The key if it is given, or else the nearest place.
  [[nodiscard]] const Value& at(const char* key) const {
    if (const Value* given = find(key)) return *given;
    return own_ != nullptr ? *own_ : of_job_.require("model");
  }

 private:
  [[nodiscard]] const Value* find(const char* key) const {
    const Value* own = own_ != nullptr ? Keys(*own_).find(key) : nullptr;
    return own != nullptr ? own : of_job_.find(key);
  }

  void check_degrees(std::uint32_t npus) const {
    if (model_.heads % pool_.tensor != 0)
      as::divisor_of([this] { return model_.heads; }, "heads").read(at("tensor-parallel"));
    if (pool_.stages > model_.layers)
      at("pipeline-parallel")
          .fail(fmt::format("is more than the {}; lower it", counted(model_.layers, "layer")));
    if (pool_.groups > 1 && !model_.has_experts())
      at("attention-data-parallel")
          .fail("needs a model with experts, which its groups share; give more 'replicas' instead");
    if (const double gpus = static_cast<double>(pool_.tensor) * pool_.groups * pool_.stages; gpus > npus) {
      const char* other = pool_.groups > 1 ? "attention-data-parallel" : "tensor-parallel";
      at(pool_.stages > 1 ? "pipeline-parallel" : other)
          .fail(fmt::format(
              "makes a replica of {:.0f} GPUs, but the job has {}; lower it, or give the job more", gpus,
              npus));
    }
  }

  void complete_experts() {
    const std::uint32_t most = std::min(pool_.stage_width(), model_.experts);
    if (pool_.expert > 1 && !model_.has_experts())
      at("expert-parallel").fail("needs a model with experts; leave it out");
    if (pool_.expert > model_.experts)
      at("expert-parallel")
          .fail(fmt::format("is more than the {}; lower it", counted(model_.experts, "expert")));
    if (pool_.expert > 0) {
      if (pool_.stage_width() % pool_.expert != 0) {
        at("expert-parallel")
            .fail(fmt::format("is {}, which does not divide the {} of a stage; those are 'tensor-parallel' x "
                              "'attention-data-parallel', so change one of the three",
                              pool_.expert, counted(pool_.stage_width(), "GPU")));
      }
      return;
    }
    pool_.expert = pool_.groups > 1 ? most : 1;
    while (pool_.stage_width() % pool_.expert != 0) --pool_.expert;
  }

  void complete_cache() {
    Pool whole = pool_;
    whole.cache_share = 1;
    const std::uint32_t most = tokens_that_fit(setup_, whole);
    if (pool_.cache_tokens == 0) {
      pool_.cache_tokens = tokens_that_fit(setup_, pool_);
      if (pool_.cache_tokens > 0) return;
      if (most > 0 && find("cache-share") != nullptr)
        at("cache-share").fail("leaves no room for a page; raise it");
      (own_ != nullptr ? *own_ : of_job_.require("model")).fail(memory_complaint(setup_, pool_));
    }
    if (pool_.cache_tokens < setup_.page_tokens)
      at("cache-tokens").fail(fmt::format("is less than a page of {}; raise it", setup_.page_tokens));
    if (find("cache-share") != nullptr) at("cache-share").warn("has no effect beside 'cache-tokens'");
    pool_.cache_tokens -= pool_.cache_tokens % setup_.page_tokens;
    if (most < pool_.cache_tokens)
      at("cache-tokens")
          .warn(fmt::format("is simulated, but only {} tokens fit in memory beside the weights", most));
  }

  const Setup& setup_;
  const Architecture& model_;
  Pool& pool_;
  const Value* own_;
  Keys& of_job_;
};

void count_replicas(Setup& setup, std::uint32_t npus, const Value& blamed) {
  std::vector<Pool>& pools = setup.pools;
  const bool fills_the_rest = pools.back().replicas == 0;
  std::uint64_t needed = 0;
  for (Pool& pool : pools) needed += std::uint64_t{pool.replicas = std::max(pool.replicas, 1U)} * pool.gpus();
  if (needed > npus)
    blamed.fail(
        fmt::format("makes the replicas take {} GPUs, but the job has {}; give fewer or smaller ones, or the "
                    "job more GPUs",
                    needed, npus));
  if (fills_the_rest) pools.back().replicas = replicas_that_fit(pools, npus, setup.links.domain);
  if (setup.gpus_in_use() < npus)
    blamed.warn(fmt::format("leaves {} of the job's {} idle; figures for each GPU do not count those",
                            npus - setup.gpus_in_use(), counted(npus, "GPU")));
}

void make_pools(Setup& setup, const GivenPools& given, std::uint32_t npus, Keys& keys) {
  if ((given.prefill == nullptr) != (given.decode == nullptr)) {
    (given.prefill != nullptr ? given.prefill : given.decode)
        ->fail(fmt::format("needs '{}' beside it; give both, or neither",
                           given.prefill != nullptr ? "decode" : "prefill"));
  }
  setup.pools.assign(given.prefill != nullptr ? 2 : 1, given.common);
  const Value* blamed = nullptr;
  for (std::size_t number = 0; number < setup.pools.size(); ++number) {
    Pool& pool = setup.pools[number];
    const Value* own = number == 0 ? given.prefill : given.decode;
    if (own != nullptr) {
      pool.duty = number == 0 ? Duty::prefill : Duty::decode;
      pool.keys().read(*own);
    }
    PoolCompleter completer(setup, pool, own, keys);
    completer.complete(npus);
    blamed = &completer.at("replicas");
  }
  count_replicas(setup, npus, *blamed);
}

// Clients would otherwise spend the run on being refused.
void refuse_if_hardly_any_fit(const Setup& setup) {
  constexpr std::uint32_t sample = 1000;
  const RequestLoad& load = setup.requests;
  const std::uint32_t count = load.is_traced() ? load.count : sample;
  const auto is_too_long = [&](std::uint32_t request) {
    return setup.pool_too_small_for(load.size_of(request, 0)) != nullptr;
  };
  std::uint32_t too_long = 0;
  for (std::uint32_t request = 0; request < count; ++request) too_long += is_too_long(request) ? 1 : 0;
  if (too_long < count - count / 10) return;
  std::uint32_t first = 0;
  while (!is_too_long(first)) ++first;
  throw InputError(setup.place_of(first), length_complaint(setup, load.size_of(first, 0)));
}

void complete_load(Setup& setup) {
  constexpr double rounds_of_backlog = 16;
  constexpr double events_of_an_iteration = 20;
  refuse_if_hardly_any_fit(setup);
  const Pool& last = setup.pools.back();
  const double backlog = rounds_of_backlog * last.replicas * last.groups * last.batch_requests;
  if (setup.backlog == 0)
    setup.backlog = static_cast<std::uint32_t>(std::clamp<double>(backlog, 4096, most_requests_of_job));
  setup.events_per_gpu = 1 + events_of_an_iteration * outlook_of(setup, 1).pools.back().iterations;
}

void warn_of_idle_keys(const Setup& setup, Keys& keys) {
  const auto warn_unless = [&](bool has_effect, const char* key, const char* remark) {
    if (const Value* given = keys.find(key); given != nullptr && !has_effect) given->warn(remark);
  };
  const auto any_pool = [&](const auto& test) { return std::ranges::any_of(setup.pools, test); };
  warn_unless(setup.requests.block_tokens() > 0, "prefix-reuse",
              "has no effect without a 'prefix', or a trace with hashes");
  warn_unless(setup.routing != Routing::prefix || setup.block_tokens() > 0, "router",
              "finds no prefixes to go by, and so takes the least loaded; that needs 'prefix-reuse', and a "
              "'prefix' or a trace with hashes");
  warn_unless(setup.requests.block_tokens() == 0 || setup.requests.block_tokens() >= setup.page_tokens,
              "requests", "have a 'prefix' that is shorter than a page, so none is reused");
  warn_unless(setup.requests.clients == 0, "backlog",
              "has no effect with 'clients', who are never turned away");
  warn_unless(any_pool([](const Pool& pool) { return pool.groups > 1; }), "deduplicate",
              "has no effect without 'attention-data-parallel'");
  warn_unless(any_pool([](const Pool& pool) { return pool.stage_width() > 1; }), "merge-collectives",
              "has no effect without collectives");
  if (const Value* given = find_path(*keys.find("requests"), "clients");
      given != nullptr && setup.requests.clients > setup.requests.count)
    given->warn("is more than the requests, so some send none; raise 'count'");
  const auto warn_of_part = [&](const char* map, const char* key, const char* remark) {
    if (const Value* given = keys.find(map) != nullptr ? find_path(*keys.find(map), key) : nullptr)
      given->warn(remark);
  };
  warn_of_part("prefill", "when-full", "has no effect there, since prompts do not grow");
  for (const char* key : {"scale-up-efficiency", "scale-out-efficiency"}) {
    if (!setup.charges_collectives)
      warn_of_part("software", key, "has no effect beside 'system.profile', which has those costs");
  }
}

KeyTable subject_keys(Setup& setup, const MachineOutline& machine) {
  const auto usual = [&setup] { return usual_profile(setup.gpu.generation); };
  return {
      Key("model", setup.model, model_format(), Default::required(), "What is served").in_own_section(),
      gpu_key(setup.gpu, machine.gpu),
      Key("software", setup.software, software_format(usual), Default::is("that of the GPU's generation"),
          "How well the engine uses the hardware")
          .otherwise([&setup, usual] { setup.software = load_profile(usual()).usual; })
          .in_own_section(),
      Key("precision", setup.precision, precision_format(), "bf16", "Of the weights, and of their products")
          .then([&setup](const Value& given) { require_precision(setup.gpu, setup.precision, given); }),
      Key("cache-precision", setup.cache_precision, precision_format(),
          Default::is("`fp8`, or `bf16` if the weights are"), "Of the keys and values")
          .otherwise([&setup] { setup.cache_precision = std::min(setup.precision, Precision::fp8); })};
}

KeyTable objective_keys(Objectives& objectives) {
  const auto key = [](const char* name, Duration& limit, const char* meaning) {
    return Key(name, limit, as::positive_duration(), Default::is("none"), meaning);
  };
  const auto write_given = [&objectives](JsonWriter& json) {
    for (const auto& [name, limit] : {std::pair("first_token_ns", objectives.first_token),
                                      {"token_ns", objectives.token},
                                      {"latency_ns", objectives.latency}}) {
      if (limit != Duration::forever()) json.key(name).value(limit.ns());
    }
  };
  return KeyTable{key("first-token", objectives.first_token, "The longest time to the first token"),
                  key("token", objectives.token, "The longest mean time for each further one"),
                  key("latency", objectives.latency, "The longest time to the last")}
      .only_read()
      .also(objectives.first_token, objectives.token, objectives.latency)
      .shows_members(write_given);
}

KeyTable method_keys(Setup& setup) {
  using enum Routing;
  constexpr std::uint32_t largest_page = RequestTrace::block_tokens;
  return {
      Key("page-tokens", setup.page_tokens, as::count(1, largest_page), "16",
          "The cache is given out in pages of so many"),
      Key("prefix-reuse", setup.reuses_prefixes, as::flag(), "on",
          "A prefix that is in the cache is not computed again"),
      Key("merge-collectives", setup.merges_collectives, as::flag(), "on",
          "An iteration has [one collective](serving.md#collectives) for each group, with the bytes and "
          "latencies of all layers"),
      Key("deduplicate", setup.deduplicates_tokens, as::flag(), "on",
          "A token goes once to a server or GPU with several of its experts. Off sends it straight to each "
          "expert"),
      Key("router", setup.routing,
          as::choice<Routing>(
              {{"least-loaded", least_loaded}, {"round-robin", round_robin}, {"prefix", prefix}}),
          "least-loaded", "How it [picks a replica](serving.md#the-router)"),
      Key("message-latency", setup.message_latency, delay_format(as::positive_duration()), "200us",
          "What the hosts add to each message between the router and the replicas, and to a cache's"),
      Key("backlog", setup.backlog, as::count(1, most_requests_of_job),
          Default::is("16 times what the replicas can run, or 4,096"),
          "In an open loop, a request is turned away if so many are unanswered"),
      Key("objectives", objective_keys(setup.objectives), Default::is("none"),
          "A request that meets them all counts as goodput")};
}

}  // namespace

KeyTable Pool::keys() {
  using enum WhenFull;
  const Format<std::uint32_t> degree = as::count(1, max_npus);
  return KeyTable{
      Key("replicas", replicas, degree, Default::is("as many as fit; 1 for `prefill`"),
          "Copies of the model"),
      Key("tensor-parallel", tensor, degree, Default::is("1"), "It divides the heads"),
      Key("attention-data-parallel", groups, degree, Default::is("1"),
          "Groups of those GPUs, each with its own requests and cache, that share the experts"),
      Key("expert-parallel", expert, degree,
          Default::is("all of a stage's GPUs with several such groups, or else 1"),
          "The experts are dealt out so many ways. The GPUs that this leaves divide each expert"),
      Key("pipeline-parallel", stages, degree, Default::is("1"), "The stages"),
      Key("max-tokens", batch_tokens, as::count(1, 1U << 20), Default::is("8192"),
          "In an attention group's batch"),
      Key("max-requests", batch_requests, as::count(1, 1U << 20), Default::is("256"),
          "Those that it runs at a time"),
      Key("chunked-prefill", chunks_prompts, as::flag(), Default::is("on"), "Off computes each prompt whole"),
      Key("when-full", when_full, as::choice<WhenFull>({{"preempt", preempt}, {"queue", queue}}),
          Default::is("preempt"), "What a [full cache](serving.md#the-cache) does"),
      Key("cache-share", cache_share, as::share(), Default::is("85%"),
          "Of the memory that the weights leave"),
      Key("cache-tokens", cache_tokens, as::count(1, INT32_MAX), Default::is("what that holds"),
          "The cache of an attention group")}
      .also(duty);
}

KeyTable Setup::keys(const JobOutline& job) {
  const auto given = std::make_shared<GivenPools>();
  KeyTable table = subject_keys(*this, job.machine);
  table.add(Key("requests", requests.keys(software.rounds), Default::required(), "What the clients ask for")
                .in_own_section());
  table.add(given->common.keys().only_read())
      .add(Key::kept_in(
          given->prefill, "prefill", "a map", Default::is("none"),
          "[Replicas for prompts](serving.md#disaggregation). It may change any key from `replicas` on"))
      .add(Key::kept_in(given->decode, "decode", "a map", Default::is("none"),
                        "Likewise, those for the answers"));
  const auto write_pools = [this](JsonWriter& json) {
    for (Pool& pool : pools) pool.keys().write(json.key(name_of(pool.duty)));
  };
  return table.add(method_keys(*this))
      .shows_members(write_pools)
      .also(pools, links, charges_collectives, place, events_per_gpu)
      .finish([this, job, given](Keys& keys) {
        // A misspelt key may be why the rest does not fit.
        keys.refuse_unused();
        links = job.machine.links;
        charges_collectives = !job.machine.has_profile;
        place = keys.require("requests").place();
        make_pools(*this, *given, job.npus, keys);
        complete_load(*this);
        warn_of_idle_keys(*this, keys);
      });
}

}  // namespace orrery::serving
