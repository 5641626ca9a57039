#include "cli/program.h"

#include <fmt/core.h>

#include <cstdio>
#include <new>

#include "cli/command_line.h"
#include "cli/run.h"
#include "engine/support/error.h"

namespace orrery {
namespace {

void print_error(const char* message) {
  std::fflush(stdout);
  fmt::print(stderr, "orrery: error: {}\n", message);
}

void dispatch(const Ranks& ranks, const CommandLine& line) {
  switch (line.command) {
    case Command::print:
      if (ranks.is_root()) fmt::print("{}", line.text);
      return;
    case Command::run:
      return run_command(ranks, line);
  }
}

}  // namespace

int run_program(int argc, char** argv) {
  const MpiSession session;
  const Ranks ranks = session.ranks();
  try {
    CommandLine line;
    ranks.agree([&] { line = parse_command_line(argc, argv); });
    dispatch(ranks, line);
    std::fflush(stdout);
    return static_cast<int>(ExitCode::success);
  } catch (const SharedError& error) {
    if (ranks.is_root()) print_error(error.what());
    return static_cast<int>(error.code());
  } catch (const Error& error) {
    print_error(error.what());
    session.abort(static_cast<int>(error.code()));
  } catch (const std::bad_alloc&) {
    print_error("out of memory; spread the run over more hosts, or make it smaller");
  } catch (const std::exception& error) {
    print_error(error.what());
  }
  session.abort(static_cast<int>(ExitCode::failure));
}

}  // namespace orrery
