#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "engine/sync/ranks.h"

namespace orrery {

/// Notes from one rank to all others, outside simulated time. Nobody waits for a note, so when it is read is
/// a matter of chance, and no result may depend on that.
class Bulletin {
 public:
  enum class Subject : std::uint8_t { faults, findings };
  using Reader = std::function<void(const std::string&)>;

  Bulletin(const Ranks& ranks, Subject subject);
  ~Bulletin();
  Bulletin(const Bulletin&) = delete;
  Bulletin& operator=(const Bulletin&) = delete;

  void set_reader(Reader reader) { reader_ = std::move(reader); }
  void post(std::string note);
  /// Gives the reader the notes that have come so far.
  void read();
  /// Collective. Gives it the rest, and leaves no message under way.
  void read_all();

 private:
  struct Sends;

  /// Returns whether a note has come.
  bool read_one(bool waits);

  Ranks ranks_;
  int tag_;
  Reader reader_;
  std::unique_ptr<Sends> sends_;
  /// Since `read_all`.
  std::int64_t posted_ = 0;
  std::int64_t heard_ = 0;
};

}  // namespace orrery
