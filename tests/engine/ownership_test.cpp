#include "engine/ownership.h"

#include <gmock/gmock.h>

#include "support/random.h"

namespace orrery::test {

TEST(Ownership, AgreesWithThePlainListOfRanks) {
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    const std::uint64_t ranks = 1 + seed % 5;
    std::vector<std::int32_t> rank_of;
    for (std::uint64_t stretch = 0; stretch <= seed; ++stretch) {
      rank_of.insert(rank_of.end(), 1 + random_bits(seed, 2 * stretch) % 9,
                     static_cast<std::int32_t>(random_bits(seed, 2 * stretch + 1) % ranks));
    }
    EXPECT_LE(Stretches::of(rank_of).firsts.size(), seed + 1);
    const auto own = static_cast<int>(seed / 5 % ranks);
    const Ownership ownership(rank_of, own);
    std::vector<EntityId> locals;
    for (EntityId entity = 0; entity < rank_of.size(); ++entity) {
      // The second answer comes from the table.
      EXPECT_EQ(ownership.rank_of(entity), rank_of[entity]);
      EXPECT_EQ(ownership.rank_of(entity), rank_of[entity]);
      EXPECT_EQ(ownership.is_local(entity), rank_of[entity] == own);
      if (rank_of[entity] != own) continue;
      EXPECT_EQ(ownership.slot_of(entity), locals.size());
      locals.push_back(entity);
    }
    EXPECT_THAT(ownership.locals(), testing::ElementsAreArray(locals));
  }
}

}  // namespace orrery::test
