#pragma once

// The tags of all point-to-point MPI messages. They share one communicator, so no two may be equal.

namespace orrery::mpi_tags {

inline constexpr int gather = 1;
inline constexpr int batch = 2;
inline constexpr int vote = 3;
inline constexpr int neighbour = 4;
/// Each `Bulletin::Subject` has one, from this on.
inline constexpr int first_bulletin = 14;
inline constexpr int exchange_bytes = 100;

}  // namespace orrery::mpi_tags
