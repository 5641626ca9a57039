#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "engine/time.h"
#include "support/fields.h"
#include "support/units.h"

namespace orrery {

/// A flow between two different NPUs, which are numbered within their job.
struct Flow {
  std::uint32_t source = 0;
  std::uint32_t destination = 0;
  Bytes bytes = 0;
  /// When it starts, relative to the start of its bucket.
  Duration delay;
  /// Flows between the same two NPUs in one bucket take the same path if this is equal.
  std::uint32_t path = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, source, destination, bytes, delay, path);
  }
};

/// The flows of one bucket: an explicit list, or a traffic pattern. A pattern's flows are not
/// stored, but computed when an NPU asks for its own.
class FlowSet {
 public:
  enum class Pattern : std::uint8_t { listed, shift, permutation, incast, all_to_all };

  struct Parameters {
    Pattern pattern = Pattern::listed;
    Bytes bytes = 0;
    /// The distance of a shift, or the target of an incast.
    std::uint32_t place = 0;
    /// For a permutation: `draws` independent permutations are used. In each, an NPU sends `rounds`
    /// flows on the same path, `gap` apart.
    std::uint32_t draws = 1;
    std::uint32_t rounds = 1;
    Duration gap = {};
    /// The first this many rounds carry one extra byte, for a size that the rounds do not divide.
    std::uint32_t longer_rounds = 0;

    void serialize(auto& archive, unsigned /*version*/) {
      archive_fields(archive, pattern, bytes, place, draws, rounds, gap, longer_rounds);
    }
  };

  FlowSet() = default;
  explicit FlowSet(const Parameters& parameters) : parameters_(parameters) {}
  explicit FlowSet(std::vector<Flow> flows);

  [[nodiscard]] Pattern pattern() const { return parameters_.pattern; }
  /// Empty for a pattern.
  [[nodiscard]] const std::vector<Flow>& listed() const { return by_source_; }

  /// Visits every flow that `npu` sends or receives. `salt` selects the permutations.
  void for_each_of(std::uint32_t npu, std::uint32_t npus, std::uint64_t salt,
                   const std::function<void(const Flow&)>& visit) const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, parameters_, by_source_, by_destination_);
  }

 private:
  void for_each_permuted(std::uint32_t npu, std::uint32_t npus, std::uint64_t salt,
                         const std::function<void(const Flow&)>& visit) const;

  Parameters parameters_;
  std::vector<Flow> by_source_;
  std::vector<Flow> by_destination_;
};

}  // namespace orrery
