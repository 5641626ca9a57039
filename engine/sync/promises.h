#pragma once

#include "engine/time.h"

namespace orrery {

/// What a rank's work promises the other ranks, beyond the lookahead. This is the earliest output time of
/// Jha and Bagrodia's "A unified framework for conservative and optimistic distributed simulation" (1994).
class Promises {
 public:
  virtual ~Promises() = default;

  /// No event that this rank sends is due before the result, whatever it receives. Its events before
  /// `reached` have all run. A result up to `floor` gains nothing, so the search may stop at the first.
  virtual Instant earliest_output(Instant reached, Instant floor) = 0;
  /// No event before the result posts one for another rank, unless an event from another rank is pending or
  /// comes first. Where this holds for long, outward events need no votes.
  virtual Instant earliest_contact(Instant reached) { return reached; }
};

}  // namespace orrery
