#include "system/streams/layout.h"

#include <gmock/gmock.h>

#include "tests/helpers/dice.h"

namespace orrery::test {

TEST(Layout, OfEvenlySpacedMembersIsThatOfTheirList) {
  Dice dice(5);
  int with_levels = 0;
  for (int round = 0; round < 5000; ++round) {
    const std::vector<LogicalDimension> dimensions = {{dice.between(1, 8)}, {dice.between(1, 6)}, {64}};
    const Members spaced{dice.between(1, 24), dice.one_in(2) ? 0 : dice.below(30), dice.between(1, 6)};
    std::vector<NpuId> npus;
    for (std::uint32_t member = 0; member < spaced.count; ++member) npus.push_back(spaced[member]);
    const Layout layout = layout_of(spaced, dimensions);
    ASSERT_EQ(layout, layout_of({spaced.count, 0, 1, npus.data()}, dimensions)) << round;
    with_levels += layout.levels.size() > 1 ? 1 : 0;
  }
  EXPECT_GT(with_levels, 500);
}

}  // namespace orrery::test
