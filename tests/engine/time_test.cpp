#include "engine/time.h"

#include <gtest/gtest.h>

#include <cmath>

#include "support/error.h"

namespace orrery::test {

TEST(Time, RoundsAsAsked) {
  EXPECT_EQ(Duration::floor_ns(936.99).ps(), 936'000);
  EXPECT_EQ(Duration::nearest_ps(0.0104).ps(), 10);
  EXPECT_EQ(Duration::nearest_ps(0.0106).ps(), 11);
}

TEST(Time, OverflowIsAnError) {
  EXPECT_THROW(Instant::from_ps(INT64_MAX - 5) + Duration::from_ps(6), Error);
  EXPECT_THROW(Duration::from_ns(INT64_MAX / 10), Error);
  EXPECT_THROW(Duration::floor_ns(1e16), Error);
  EXPECT_THROW(Duration::floor_ns(std::nan("")), Error);
}

}  // namespace orrery::test
