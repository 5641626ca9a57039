#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/state_archive.h"
#include "network/packet/transports/uet/parameters.h"

namespace orrery::uet {

/// How far one count of credit is ahead of another. Counts are cumulative, so a lost or late credit packet
/// does no harm, and they wrap.
inline std::int32_t credit_lead(std::uint32_t count, std::uint32_t other) {
  return static_cast<std::int32_t>(count - other);
}

/// The sender's side of receiver-credit congestion control (RCCC). It may send while its balance is above 0.
/// The first window is *speculative*: whatever comes back first ends that, and the rest of it lapses.
class CreditBalance {
 public:
  void start(const Parameters& path) {
    *this = {};
    bytes_ = path.first_window;
  }

  [[nodiscard]] std::int64_t bytes() const { return bytes_; }
  /// The count that the latest data packet has asked for.
  [[nodiscard]] std::uint32_t target() const { return target_; }

  void stop_speculating() {
    if (is_speculating_) bytes_ = std::min<std::int64_t>(bytes_, 0);
    is_speculating_ = false;
  }
  void on_credit(const Parameters& path, std::uint32_t count) {
    stop_speculating();
    if (credit_lead(count, granted_) <= 0) return;
    bytes_ = std::min(bytes_ + credit_unit * credit_lead(count, granted_), path.first_window);
    granted_ = count;
  }
  void spend(std::int64_t bytes) { bytes_ -= bytes; }
  /// Sets the target for `wanted` bytes more, of a port that `sharers` connections are waiting for.
  void ask_for(const Parameters& path, std::int64_t wanted, bool has_new_data, std::uint32_t sharers) {
    std::int64_t missing = std::min(wanted, path.first_window) - bytes_;
    if (is_speculating_ && has_new_data) missing = std::max(missing, path.full_packet);
    missing /= sharers;
    target_ =
        granted_ + static_cast<std::uint32_t>(missing / credit_unit + (missing % credit_unit > 0 ? 1 : 0));
  }

  void transfer(StateArchive& archive) {
    archive.field("bytes", bytes_)
        .field("granted", granted_)
        .field("target", target_)
        .field("is_speculating", is_speculating_);
  }

 private:
  std::int64_t bytes_ = 0;
  std::uint32_t granted_ = 0;
  std::uint32_t target_ = 0;
  bool is_speculating_ = true;
};

}  // namespace orrery::uet
