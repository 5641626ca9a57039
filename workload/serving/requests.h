#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "engine/time.h"
#include "support/text/key_table.h"

namespace orrery::serving {

inline constexpr std::uint32_t longest_text = 1U << 24;
inline constexpr std::uint32_t most_requests_of_job = 1U << 26;

/// `format`, up to an hour.
Format<Duration> delay_format(Format<Duration> format);

/// The distribution of a prompt's or an answer's tokens: uniform without a `mean`, exponential without a
/// `deviation`, and otherwise log-normal. Draws beyond the bounds are moved onto them.
struct Lengths {
  std::uint32_t least = 1;
  std::uint32_t most = longest_text;
  double mean = 0;
  double deviation = 0;

  [[nodiscard]] double middle() const { return (least + most) / 2.0; }
  [[nodiscard]] std::uint32_t draw(std::uint64_t salt) const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, least, most, mean, deviation);
  }
};

struct RequestSize {
  std::uint32_t input = 1;
  std::uint32_t output = 1;
};

/// The requests of a file, in order of arrival.
struct RequestTrace {
  /// The tokens that one of Mooncake's hashes stands for.
  static constexpr std::uint32_t block_tokens = 512;

  struct Entry {
    /// After the first.
    Duration arrival = {};
    std::uint32_t input = 1;
    std::uint32_t output = 1;
    std::uint32_t line = 0;
    /// Its part of `hashes`.
    std::uint32_t first_hash = 0;
    std::uint32_t hashes = 0;

    void serialize(auto& archive, unsigned /*version*/) {
      archive_fields(archive, arrival, input, output, line, first_hash, hashes);
    }
  };

  std::string path;
  std::vector<Entry> entries;
  std::vector<std::uint64_t> hashes;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, path, entries, hashes); }
};

/// Reads Azure's CSV or Mooncake's JSON lines, which it tells apart by their content.
RequestTrace read_request_trace(const std::string& path);

/// The whole blocks at the start of a prompt that other prompts may have too. Equal hashes stand for equal
/// tokens in that block and in all before it.
struct PromptBlocks {
  std::uint32_t count = 0;
  /// If null, the one block has the hash `only`.
  const std::uint64_t* hashes = nullptr;
  std::uint64_t only = 0;

  std::uint64_t operator[](std::uint32_t block) const { return hashes != nullptr ? hashes[block] : only; }
};

/// What a job's clients ask for, and when. All that it says of a request follows from the request's number,
/// so a message need carry no more than that.
struct RequestLoad {
  /// 0 for an *open loop*, whose arrivals do not wait for answers.
  std::uint32_t clients = 0;
  Duration think_time;
  /// 0 if the clients or the trace decide.
  double per_second = 0;
  double arrival_cv = 1;
  RequestTrace trace;
  double speed_up = 1;

  Lengths input;
  Lengths output;
  std::uint32_t prefixes = 0;
  std::uint32_t prefix_tokens = 0;

  std::uint32_t count = most_requests_of_job;
  Duration duration = Duration::forever();
  /// The figures leave out so many requests, or those that come within that time.
  std::uint32_t warm_up = 0;
  Duration warm_up_time;

  [[nodiscard]] bool is_traced() const { return !trace.entries.empty(); }
  /// 0 if no prompts have anything in common.
  [[nodiscard]] std::uint32_t block_tokens() const {
    return trace.hashes.empty() ? prefix_tokens : RequestTrace::block_tokens;
  }

  [[nodiscard]] RequestSize size_of(std::uint32_t request, std::uint64_t salt) const;
  [[nodiscard]] PromptBlocks blocks_of(std::uint32_t request, std::uint32_t input_tokens,
                                       std::uint64_t salt) const;
  /// In an open loop: the time from the arrival before it, or from the job's start.
  [[nodiscard]] Duration gap_before(std::uint32_t request, std::uint64_t salt) const;

  /// For a closed loop with neither a count nor a duration.
  void give_each_client(double requests) {
    count =
        static_cast<std::uint32_t>(std::min<double>(std::round(requests * clients), most_requests_of_job));
  }

  /// The map under `requests`. `rounds` is read when the keys are.
  KeyTable keys(const double& rounds);
};

/// Such as `20/s` or `600/min`.
double read_per_second(const Value& value);

}  // namespace orrery::serving
