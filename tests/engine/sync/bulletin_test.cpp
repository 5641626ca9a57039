#include "engine/sync/bulletin.h"

#include <gmock/gmock.h>

#include <vector>

#include "tests/helpers/world.h"

namespace orrery::test {

TEST(Bulletin, GivesEveryNoteOnceToEveryOtherRank) {
  Bulletin bulletin(world(), Bulletin::Subject::findings);
  std::vector<std::string> heard;
  bulletin.set_reader([&](const std::string& note) { heard.push_back(note); });
  for (int round = 0; round < 2; ++round) {
    std::vector<std::string> expected;
    for (int rank = 0; rank < world().size(); ++rank) {
      // The longest need a handshake.
      for (const std::size_t size : {0, 10, 100'000}) {
        const std::string note(size, static_cast<char>('a' + rank + round));
        if (rank == world().rank()) {
          bulletin.post(note);
        } else {
          expected.push_back(note);
        }
        bulletin.read();
      }
    }
    bulletin.read_all();
    EXPECT_THAT(heard, testing::UnorderedElementsAreArray(expected));
    heard.clear();
  }
}

}  // namespace orrery::test
