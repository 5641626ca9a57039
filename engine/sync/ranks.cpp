#include "engine/sync/ranks.h"

#include <mpi.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <new>
#include <optional>

#include "engine/sync/mpi_tags.h"
#include "support/error.h"
#include "support/held_signals.h"

namespace orrery {
namespace {

/// Splits a transfer into pieces of 1 GiB, because MPI's counts are 32-bit.
template <class Transfer>
void in_pieces(std::size_t size, Transfer transfer) {
  constexpr std::size_t piece = std::size_t{1} << 30;
  for (std::size_t at = 0; at < size; at += piece) transfer(at, static_cast<int>(std::min(piece, size - at)));
}

std::int64_t reduced(std::int64_t value, MPI_Op operation) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, operation, MPI_COMM_WORLD);
  return value;
}

std::optional<Error> fault_of(const std::function<void()>& work) {
  try {
    work();
    return std::nullopt;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return Error(ExitCode::failure, "out of memory; spread the run over more hosts, or make it smaller");
  } catch (const std::exception& error) {
    return Error(ExitCode::failure, error.what());
  }
}

bool started_by_launcher() {
  const auto variables = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"};
  return std::ranges::any_of(variables, [](const char* name) { return std::getenv(name) != nullptr; });
}

}  // namespace

std::int64_t Ranks::least(std::int64_t value) const { return size_ == 1 ? value : reduced(value, MPI_MIN); }

std::int64_t Ranks::sum(std::int64_t value) const { return size_ == 1 ? value : reduced(value, MPI_SUM); }

std::int64_t Ranks::sum_of_lower_ranks(std::int64_t value) const {
  std::int64_t with_own = value;
  if (size_ > 1) MPI_Scan(&value, &with_own, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  return with_own - value;
}

std::int64_t Ranks::exclusive_or(std::int64_t value) const {
  return size_ == 1 ? value : reduced(value, MPI_BXOR);
}

int Ranks::rank_of_least(std::int64_t value) const {
  return static_cast<int>(least(value == least(value) ? rank_ : size_));
}

void Ranks::broadcast_bytes(std::string& bytes, int from) const {
  if (size_ == 1) return;
  std::uint64_t size = bytes.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, from, MPI_COMM_WORLD);
  bytes.resize(size);
  in_pieces(size,
            [&](std::size_t at, int count) { MPI_Bcast(&bytes[at], count, MPI_BYTE, from, MPI_COMM_WORLD); });
}

void Ranks::gather_bytes(const std::string& bytes,
                         const std::function<void(const std::string&)>& take) const {
  const std::uint64_t size = bytes.size();
  std::vector<std::uint64_t> sizes(is_root() ? size_ : 0);
  if (size_ > 1) MPI_Gather(&size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, 0, MPI_COMM_WORLD);
  if (!is_root()) {
    in_pieces(size, [&](std::size_t at, int count) {
      MPI_Send(&bytes[at], count, MPI_BYTE, 0, mpi_tags::gather, MPI_COMM_WORLD);
    });
    return;
  }
  if (size > 0) take(bytes);
  std::string received;
  for (int from = 1; from < size_; ++from) {
    received.resize(sizes[from]);
    in_pieces(received.size(), [&](std::size_t at, int count) {
      MPI_Recv(&received[at], count, MPI_BYTE, from, mpi_tags::gather, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    });
    if (!received.empty()) take(received);
  }
}

std::vector<std::string> Ranks::exchange_bytes(std::vector<std::string> bytes_by_rank) const {
  if (size_ == 1) return bytes_by_rank;
  std::vector<std::string> received(size_);
  received[rank_].swap(bytes_by_rank[rank_]);
  std::vector<std::uint64_t> sizes(size_);
  std::ranges::transform(bytes_by_rank, sizes.begin(), &std::string::size);
  MPI_Alltoall(MPI_IN_PLACE, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
  std::vector<MPI_Request> requests;
  for (int other = 0; other < size_; ++other) {
    if (other == rank_) continue;
    received[other].resize(sizes[other]);
    in_pieces(sizes[other], [&](std::size_t at, int count) {
      MPI_Irecv(&received[other][at], count, MPI_BYTE, other, mpi_tags::exchange_bytes, MPI_COMM_WORLD,
                &requests.emplace_back());
    });
    in_pieces(bytes_by_rank[other].size(), [&](std::size_t at, int count) {
      MPI_Isend(&bytes_by_rank[other][at], count, MPI_BYTE, other, mpi_tags::exchange_bytes, MPI_COMM_WORLD,
                &requests.emplace_back());
    });
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return received;
}

void Ranks::agree(const std::function<void()>& work) const {
  const std::optional<Error> fault = fault_of(work);
  if (!any(fault.has_value())) return;
  const int reporter = rank_of_least(fault ? fault->precedence() : INT64_MAX);
  std::string report = fault ? static_cast<char>(fault->code()) + std::string(fault->what()) : "";
  broadcast_bytes(report, reporter);
  throw SharedError(static_cast<ExitCode>(report[0]), report.substr(1));
}

MpiSession::MpiSession() : launched_(started_by_launcher()) {
  if (!launched_) return;
  // MPI starts threads of its own, and METIS's handler for SIGTERM crashes on any thread but its caller's.
  const HeldSignals held({SIGTERM});
  // Only this thread calls MPI. No call's result is checked, since by default an error ends all ranks.
  MPI_Init(nullptr, nullptr);
  MPI_Comm_rank(MPI_COMM_WORLD, &ranks_.rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks_.size_);
}

MpiSession::~MpiSession() {
  if (launched_) MPI_Finalize();
}

void MpiSession::abort(int exit_code) const {
  if (ranks_.size() > 1) MPI_Abort(MPI_COMM_WORLD, exit_code);
  std::_Exit(exit_code);
}

}  // namespace orrery
