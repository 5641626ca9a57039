#include "support/huge_pages.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <vector>

#include "support/prefetch.h"
#include "support/random.h"

namespace orrery {

TEST(HugePages, BlocksOfAnySizeAreAlignedAndNeverOverlap) {
  using Block = std::vector<std::uint8_t, HugePageAllocator<std::uint8_t>>;
  std::vector<Block> blocks(200);
  for (std::uint64_t draw = 0; draw < 2000; ++draw) {
    const std::uint64_t chance = scramble(draw);
    const auto owner = static_cast<std::uint8_t>(chance % blocks.size());
    const std::size_t most_bytes = std::size_t{1} << (chance >> 16) % 19;
    Block& block = blocks[owner];
    ASSERT_EQ(static_cast<std::size_t>(std::ranges::count(block, owner)), block.size()) << draw;
    block = Block(1 + (chance >> 32) % most_bytes, owner);
    ASSERT_EQ(reinterpret_cast<std::uintptr_t>(block.data()) % cache_line_bytes, 0U) << draw;
  }
}

}  // namespace orrery
