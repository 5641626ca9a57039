#pragma once

#include <cstdint>
#include <vector>

#include "support/memo.h"
#include "workload/gpus/kernel_times.h"
#include "workload/serving/batch_shape.h"
#include "workload/serving/exchanges.h"
#include "workload/serving/setup.h"

namespace orrery::serving {

/// What an iteration takes on one GPU of a pipeline stage: the kernels of kernel_times.h at the software's
/// efficiencies, and the host's part.
class StageCosts {
 public:
  /// `setup` and `pool` must outlive this. `software` stands in for the setup's, so that a fit can vary it.
  StageCosts(const Setup& setup, const Software& software, const Pool& pool, std::uint32_t stage);

  [[nodiscard]] const std::vector<Exchange>& exchanges() const { return exchanges_; }

  /// All but the collectives. `all_tokens` are those of all attention groups, whose experts are common.
  [[nodiscard]] double compute_ns(const BatchShape& batch, std::uint32_t all_tokens) const;
  /// See `Exchange::surplus_ns_per_byte`.
  [[nodiscard]] double surplus_ns(Tokens tokens) const;
  /// With the collectives, on an idle network without latency.
  [[nodiscard]] double unloaded_ns(const BatchShape& batch, std::uint32_t all_tokens) const {
    return compute_ns(batch, all_tokens) + exchange_ns({batch.tokens_run(), all_tokens});
  }
  /// The way of the activations to the next stage, likewise.
  [[nodiscard]] double hand_on_ns(Tokens tokens) const;

 private:
  [[nodiscard]] double exchange_ns(Tokens tokens) const;
  [[nodiscard]] double linear_ns(double tokens, double inputs, double outputs, Precision precision) const;
  [[nodiscard]] double feed_forward_ns(double tokens, double width) const;
  [[nodiscard]] double projections_ns(double tokens) const;
  /// What depends only on the number of the group's tokens.
  [[nodiscard]] double dense_ns(double tokens) const;
  [[nodiscard]] double experts_ns(double all_tokens) const;
  /// Of one layer, whose tokens attend to at most `window` keys.
  [[nodiscard]] double attention_ns(const BatchShape& batch, double window) const;

  const Setup& setup_;
  const Architecture& model_;
  const Pool& pool_;
  Software software_;
  bool is_first_;
  bool is_last_;
  double layers_ = 0;
  double expert_layers_ = 0;
  double windowed_layers_ = 0;
  /// The setup's GPU with the software's efficiencies in its kernels: for dense layers, those in FP4, and
  /// routed experts.
  Gpu gpu_;
  Gpu fp4_gpu_;
  Gpu expert_gpu_;
  /// Of one cached token on this GPU.
  DecodeShape cached_token_;
  std::vector<Exchange> exchanges_;
  mutable Memo<double> dense_times_;
  mutable Memo<double> expert_times_;
};

/// By stage.
std::vector<StageCosts> costs_of_stages(const Setup& setup, const Software& software, const Pool& pool);

}  // namespace orrery::serving
