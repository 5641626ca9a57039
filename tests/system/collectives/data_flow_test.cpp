// Follows whose data ends up where, from the messages that each algorithm really sends.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <map>
#include <numeric>
#include <set>

#include "network/topology/dimension_topology.h"
#include "tests/helpers/recording.h"

namespace orrery::test {
namespace {

constexpr Bytes share = 1000;
constexpr std::array tree_names = {"ring", "direct", "halvingDoubling", "doubleBinaryTree"};
const std::vector<std::vector<std::uint32_t>> tree_grids = {{2}, {3}, {6}, {7}, {8}, {13}, {3, 4}, {2, 3, 2}};

/// The members whose contributions something holds.
using Contributors = std::multiset<NpuId>;

Contributors all_of(std::uint32_t members) {
  Contributors all;
  for (NpuId npu = 0; npu < members; ++npu) all.insert(npu);
  return all;
}

std::vector<Happening> record(CollectiveKind kind, const char* algorithm,
                              const std::vector<std::uint32_t>& grid, Bytes bytes, std::uint32_t root = 0) {
  std::vector<Dimension> dimensions;
  dimensions.reserve(grid.size());
  for (const std::uint32_t size : grid) dimensions.push_back({Shape::fully_connected, size, {1, 1}});
  SystemConfig config;
  config.algorithms[static_cast<std::size_t>(kind)].assign(grid.size(), {algorithm});
  const Members all{std::accumulate(grid.begin(), grid.end(), 1U, std::multiplies())};
  return record_collective(NetworkDescription::around(describe_dimensions(dimensions)), config,
                           {.communicator = {0, all}, .kind = kind, .bytes = bytes, .root = root});
}

/// `pack` takes what a message carries from its sender, `unpack` adds that to its receiver, and `verify`
/// sees each member as it finishes.
template <class Pack, class Unpack, class Verify>
void replay(const std::vector<Happening>& log, Pack pack, Unpack unpack, Verify verify) {
  using What = Happening::What;
  std::map<std::size_t, decltype(pack(Message()))> under_way;
  for (const auto& happening : log) {
    if (happening.what == What::sent) under_way[happening.number] = pack(happening.message);
    if (happening.what == What::arrived) unpack(happening.message, under_way.at(happening.number));
    if (happening.what == What::finished) verify(happening.message.source);
  }
}

template <class Check>
void for_each_tree(Check check) {
  for (const char* name : tree_names) {
    for (const auto& grid : tree_grids) {
      const std::uint32_t members = std::accumulate(grid.begin(), grid.end(), 1U, std::multiplies());
      SCOPED_TRACE(fmt::format("{} on {}", name, members));
      for (const std::uint32_t root : {0U, members - 1, members / 2}) check(name, grid, members, root);
    }
  }
}

/// Every message carries all that its sender has, which starts as its own contribution.
template <class OnSent, class Verify>
void replay_accumulating(const std::vector<Happening>& log, std::uint32_t members, OnSent on_sent,
                         Verify verify) {
  std::vector<Contributors> held;
  for (NpuId npu = 0; npu < members; ++npu) held.push_back({npu});
  const auto pack = [&](const Message& message) {
    on_sent(message, held[message.source]);
    return held[message.source];
  };
  const auto unpack = [&](const Message& message, const Contributors& cargo) {
    if (cargo == all_of(members)) held[message.destination].clear();  // A result replaces what was there.
    held[message.destination].insert(cargo.begin(), cargo.end());
  };
  replay(log, pack, unpack, [&](NpuId npu) { verify(npu, held[npu]); });
}

}  // namespace

TEST(DataFlow, ABroadcastReachesEveryMemberOnce) {
  for_each_tree([](const char* name, const auto& grid, std::uint32_t members, std::uint32_t root) {
    replay_accumulating(
        record(CollectiveKind::broadcast, name, grid, share, root), members,
        [](const Message& message, const Contributors& /*cargo*/) { EXPECT_EQ(message.bytes, share); },
        [&](NpuId /*npu*/, const Contributors& held) { EXPECT_EQ(held.count(root), 1); });
  });
}

TEST(DataFlow, ReduceAndGatherBringEachContributionToTheRootOnce) {
  for (const CollectiveKind kind : {CollectiveKind::reduce, CollectiveKind::gather}) {
    for_each_tree([&](const char* name, const auto& grid, std::uint32_t members, std::uint32_t root) {
      replay_accumulating(
          record(kind, name, grid, share, root), members,
          [&](const Message& message, const Contributors& cargo) {
            EXPECT_EQ(message.bytes, gathers(kind) ? share * cargo.size() : share);
          },
          [&](NpuId npu, const Contributors& held) { EXPECT_EQ(held == all_of(members), npu == root); });
    });
  }
}

TEST(DataFlow, AScatterLeavesEachMemberOneOfTheRootsShares) {
  for_each_tree([](const char* name, const auto& grid, std::uint32_t members, std::uint32_t root) {
    std::vector<Bytes> held(members);
    held[root] = share * members;
    const auto pack = [&](const Message& message) {
      EXPECT_GT(held[message.source], message.bytes);
      held[message.source] -= message.bytes;
      return message.bytes;
    };
    replay(
        record(CollectiveKind::scatter, name, grid, share * members, root), pack,
        [&](const Message& message, Bytes bytes) { held[message.destination] += bytes; },
        [&](NpuId npu) { EXPECT_EQ(held[npu], share); });
  });
}

TEST(DataFlow, NobodyLeavesABarrierBeforeHearingFromAll) {
  for_each_tree([](const char* name, const auto& grid, std::uint32_t members, std::uint32_t /*root*/) {
    replay_accumulating(
        record(CollectiveKind::barrier, name, grid, 0), members,
        [](const Message& message, const Contributors& /*cargo*/) { EXPECT_EQ(message.bytes, 0); },
        [&](NpuId /*npu*/, const Contributors& held) {
          EXPECT_EQ(std::set(held.begin(), held.end()).size(), members);
        });
  });
}

TEST(DataFlow, TheTreeAllReduceSumsEachContributionOnceForAnyCount) {
  for (std::uint32_t members = 2; members <= 20; ++members) {
    replay_accumulating(
        record(CollectiveKind::all_reduce, "doubleBinaryTree", {members}, share), members,
        [](const Message& message, const Contributors& /*cargo*/) { EXPECT_EQ(message.bytes, share); },
        [&](NpuId /*npu*/, const Contributors& held) { EXPECT_EQ(held, all_of(members)); });
  }
}

// Share s of the buffer belongs to member s. Reducing, a message carries the shares from its receiver's on;
// gathering, those from its sender's on.
void check_halving_doubling(CollectiveKind kind, std::uint32_t members) {
  using Shares = std::map<std::uint32_t, Contributors>;
  SCOPED_TRACE(fmt::format("{} on {}", name_of(kind), members));
  std::vector<Shares> held(members);
  for (std::uint32_t i = 0; i < members * members; ++i) held[i / members][i % members] = {i / members};
  for (NpuId npu = 0; gathers(kind) && npu < members; ++npu) held[npu] = {{npu, all_of(members)}};
  const auto pack = [&](const Message& message) {
    Shares& own = held[message.source];
    const bool gathering = own.at(message.source) == all_of(members);
    Shares cargo;
    for (std::uint32_t i = 0; i < message.bytes / share; ++i) {
      const std::uint32_t which = ((gathering ? message.source : message.destination) + i) % members;
      cargo[which] = own.at(which);
      if (!gathering) own.erase(which);
    }
    return cargo;
  };
  const auto unpack = [&](const Message& message, const Shares& cargo) {
    for (const auto& [which, sum] : cargo) held[message.destination][which].insert(sum.begin(), sum.end());
  };
  replay(record(kind, "halvingDoubling", {members}, gathers(kind) ? share : share * members), pack, unpack,
         [&](NpuId npu) {
           EXPECT_EQ(held[npu].size(), kind == CollectiveKind::reduce_scatter ? 1 : members);
           EXPECT_THAT(held[npu], testing::Each(testing::Pair(testing::_, all_of(members))));
         });
}

TEST(DataFlow, HalvingDoublingIsCorrectWhenTheCountIsNoPowerOfTwo) {
  for (const CollectiveKind kind :
       {CollectiveKind::reduce_scatter, CollectiveKind::all_gather, CollectiveKind::all_reduce}) {
    for (const std::uint32_t members : {3, 5, 6, 7, 12, 17}) check_halving_doubling(kind, members);
  }
}

TEST(DataFlow, BrucksAllToAllDeliversEveryShare) {
  using Shares = std::set<std::pair<NpuId, NpuId>>;  // Addressee, then owner.
  for (const std::uint32_t members : {2, 3, 6, 8, 11}) {
    std::vector<Shares> held(members);
    for (std::uint32_t i = 0; i < members * members; ++i) held[i / members].emplace(i % members, i / members);
    const auto pack = [&](const Message& message) {
      const auto way_to = [&](NpuId npu) { return (npu + members - message.source) % members; };
      Shares cargo;
      for (const auto& piece : held[message.source]) {
        const std::uint32_t way = way_to(piece.first);
        if ((way & (0 - way)) == way_to(message.destination)) cargo.insert(piece);
      }
      for (const auto& piece : cargo) held[message.source].erase(piece);
      EXPECT_EQ(message.bytes, cargo.size() * share);
      return cargo;
    };
    replay(
        record(CollectiveKind::all_to_all, "halvingDoubling", {members}, share * members), pack,
        [&](const Message& message, const Shares& cargo) {
          held[message.destination].insert(cargo.begin(), cargo.end());
        },
        [&](NpuId npu) {
          EXPECT_THAT(held[npu], testing::AllOf(testing::SizeIs(members), testing::Each(testing::Key(npu))));
        });
  }
}

}  // namespace orrery::test
