#include "workload/jobs_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "engine/spell_keys.h"
#include "engine/time_text.h"
#include "support/random.h"
#include "workload/placement.h"

namespace orrery {
namespace {

/// The keys that say where and when a job runs. All jobs' are read before any is placed.
KeyTable placing_keys(JobDescription& job, NpuId machine_npus,
                      const std::function<void(const Value&)>& on_placement) {
  // A port has eight classes, and one may be the control class.
  constexpr std::uint32_t highest_class = 6;
  return KeyTable{
      Key("name", job.name, as::text(), Default::is("`job N`"), "In the results, and for `--set`"),
      Key("npus", job.npus,
          as::count(
              1, [machine_npus] { return machine_npus; }, "the machine's"),
          Default::is("all that are free"), "An NPU runs at most one job"),
      Key("placement", "`packed`, `spread`, `random`, or a list such as `[0, 4, 8-15]`", on_placement,
          Default::is("packed"), "Racks, or else servers, stay whole if the size allows"),
      Key("start", job.start, as::instant(), "0 ns", "When it begins"),
      Key("traffic-class", job.traffic_class, as::count(0, highest_class), "0",
          "On the packet backend, ports serve a higher [class](packets.md#traffic-classes) first")}
      .also(job.placement, job.first_npu);
}

KeyTable straggler_keys(Stragglers& some, const JobDescription& job) {
  const Default one_of_two = Default::is("one of these two");
  return KeyTable{
      Key("npu", some.npu, as::npu_among(job.npus), one_of_two, "Numbered from 0 within the job"),
      Key("random", some.chance, as::small_share(), one_of_two, "Each NPU of the job is one by this chance"),
      Key("slowdown", some.slowdown, as::ratio(), Default::required(), "Multiplies its compute times")
          .warns([&some] {
            return some.slowdown >= 1 ? ""
                                      : fmt::format(
                                            "is below 1, so the NPU is faster than the others; for {:g}% of "
                                            "their speed, give {:.3g}",
                                            100 * some.slowdown, 1 / some.slowdown);
          })}
      .add(spell_keys(some.spells));
}

bool picks_any(const Stragglers& some, std::uint32_t npus) {
  for (std::uint32_t npu = 0; npu < npus; ++npu) {
    if (some.include(npu)) return true;
  }
  return false;
}

void write_stragglers(const Stragglers& some, JsonWriter& json) {
  const Spells& spells = some.spells;
  some.npu == Stragglers::drawn ? json.key("random").value(some.chance) : json.key("npu").value(some.npu);
  json.key("slowdown").value(some.slowdown);
  json.key("at_ns").value(spells.from.since_start().ns());
  if (spells.length != Duration::forever()) json.key("repair_ns").value(spells.length.ns());
  if (spells.mtbf_ns > 0) json.key("mtbf_ns").value(spells.mtbf_ns);
  if (spells.period > Duration()) json.key("period_ns").value(spells.period.ns());
  if (spells.until != Instant::never()) json.key("until_ns").value(spells.until.since_start().ns());
}

/// The entries that are drawn or last for spells. The others are in `ComputeNoise::slowdowns`.
void write_other_stragglers(const JobDescription& job, JsonWriter& json) {
  if (job.noise.stragglers.empty()) return;
  json.key("other_stragglers").array([&] {
    for (const Stragglers& some : job.noise.stragglers) json.object([&] { write_stragglers(some, json); });
  });
}

/// Returns those that are named and always slow, and adds the others to `noise`.
std::map<std::uint32_t, double> read_stragglers(const Value& list, const Format<Stragglers>& format,
                                                std::uint32_t npus, ComputeNoise& noise) {
  std::map<std::uint32_t, double> listed;
  std::uint64_t number = 0;
  for (const Value& item : list.items()) {
    Stragglers some = format.read(item);
    some.spells.salt = random_bits(noise.salt, Draw::stragglers, number++, 0);
    some.spells.is_staggered = some.npu == Stragglers::drawn;
    Keys keys(item);
    if ((keys.find("npu") != nullptr) == (keys.find("random") != nullptr))
      item.fail("has an entry that does not say which NPUs are slow; give exactly one of 'npu' and 'random'");
    if (some.chance > 0 && !picks_any(some, npus))
      keys.require("random").warn("picks no NPU of the job, so none is slow; raise it, or name an 'npu'");
    if (some.npu == Stragglers::drawn || !some.are_always_slow()) {
      noise.stragglers.push_back(some);
    } else if (!listed.emplace(some.npu, some.slowdown).second) {
      keys.require("npu").fail("is a straggler already; list each once");
    }
  }
  return listed;
}

KeyTable noise_keys(JobDescription& job) {
  const Format<Stragglers> straggler =
      as::map<Stragglers>([&job](Stragglers& some) { return straggler_keys(some, job); });
  Format<decltype(job.noise.slowdowns)> stragglers = {
      "a list of maps",
      [straggler, &job](const Value& list) { return read_stragglers(list, straggler, job.npus, job.noise); }};
  stragglers.parts = straggler.parts;
  return KeyTable{Key("jitter", job.noise.jitter, as::small_share(), "0%",
                      "Each compute time is drawn evenly from within this share of its nominal length"),
                  Key("stragglers", job.noise.slowdowns, stragglers, Default::is("none"),
                      "NPUs that compute more slowly")}
      .shows_members([&job](JsonWriter& json) { write_other_stragglers(job, json); })
      .also(job.noise.salt, job.noise.stragglers);
}

const JobKind& kind_of(const Value& item, Keys& keys) {
  std::vector<const JobKind*> given;
  std::vector<std::string> names;
  for (const JobKind& kind : job_kinds().all()) {
    if (keys.find(kind.name) != nullptr) given.push_back(&kind);
    names.push_back(in_quotes(kind.name));
  }
  // A program's own kind, which comes last, may have a key with the name of a later built-in kind.
  if (given.size() > 1) {
    const std::vector<std::string> own = given.back()->make()->keys({}).names();
    given.erase(std::remove_if(given.begin(), given.end() - 1,
                               [&](const JobKind* kind) { return std::ranges::count(own, kind->name) > 0; }),
                given.end() - 1);
  }
  if (given.size() == 1) return *given[0];
  // The kind may be misspelt. Mark the keys of every kind as known, so that only the misspelt key
  // is reported.
  for (const JobKind& kind : job_kinds().all()) {
    for (const std::string& name : kind.make()->keys({}).names()) keys.find(name);
  }
  if (given.empty()) keys.refuse_unused();
  item.fail(fmt::format("has a job that needs exactly one of {} and {}; give one",
                        fmt::join(names.begin(), names.end() - 1, ", "), names.back()));
}

void read_work(const Value& item, Keys& keys, std::uint32_t first_level, const MachineOutline& machine,
               JobDescription& job) {
  const KeyTable noise = noise_keys(job);
  noise.read(keys);
  const JobKind& kind = kind_of(item, keys);
  job.kind = kind.name;
  job.work = kind.make();
  job.work->keys({job.npus, job.noise.jitter, item.place(), first_level, machine}).read(keys);
  keys.refuse_unused();
  for (const std::string& name : noise.names()) {
    if (const Value* value = keys.find(name); value != nullptr && !job.work->traits().has_compute)
      value->warn("has no effect on a job without compute, which is all that it changes");
  }
}

/// `Topology::server_size` counts a rack as one.
std::uint32_t npus_of_one_server(const Topology& topology) {
  const std::vector<WiringTier> tiers = topology.wiring_tiers();
  return !tiers.empty() && tiers[0].is_scale_up ? tiers[0].size : topology.server_size();
}

bool is_list(const Value* placement) {
  return placement != nullptr && placement->kind() == Value::Kind::list;
}

}  // namespace

KeyTable JobDescription::keys() {
  return placing_keys(*this, max_npus, {}).add(noise_keys(*this)).add(work->keys({npus, noise.jitter}));
}

std::vector<KeyHelp> job_help() {
  JobDescription job;
  return placing_keys(job, max_npus, {}).add(noise_keys(job)).help();
}

std::vector<JobDescription> read_jobs(const Value& list, const Topology& topology, std::uint32_t first_level,
                                      const MachineOutline& machine, std::uint64_t seed) {
  const std::span<const Value> items = list.items();
  if (items.empty()) list.fail("is empty; list at least one job");
  std::vector<JobDescription> jobs(items.size());
  std::vector<Keys> keys(items.begin(), items.end());
  std::vector<const Value*> placements(items.size());
  Placer placer(topology.npu_count(), npus_of_one_server(topology), topology.server_size());
  std::set<std::string> names;
  for (std::size_t i = 0; i < items.size(); ++i) {
    jobs[i].name = fmt::format("job {}", i);
    placing_keys(jobs[i], topology.npu_count(), [&](const Value& given) {
      placements[i] = &given;
    }).read(keys[i]);
    const Value* name = keys[i].find("name");
    if (!names.insert(jobs[i].name).second)
      (name != nullptr ? *name : items[i]).fail("is that of an earlier job; give each its own name");
    if (is_list(placements[i])) placer.place_listed(*placements[i], jobs[i]);
  }
  for (std::size_t i = 0; i < items.size(); ++i) {
    JobDescription& job = jobs[i];
    if (!is_list(placements[i])) {
      const Value* npus = keys[i].find("npus");
      if (npus == nullptr) job.npus = placer.free_npus();
      placer.place(placements[i], npus != nullptr ? *npus : items[i], random_bits(seed, Draw::placement, i),
                   job);
    }
    job.noise.salt = random_bits(seed, Draw::jitter, i);
    read_work(items[i], keys[i], first_level, machine, job);
  }
  return jobs;
}

}  // namespace orrery
