#include "cli/program.h"

#include <csignal>
#include <cstdio>
#include <new>
#include <optional>

#include "cli/command_line.h"
#include "cli/keys.h"
#include "cli/launcher.h"
#include "cli/stop_signals.h"
#include "cli/study_tools.h"
#include "support/error.h"
#include "support/held_signals.h"

namespace orrery {
namespace {

void require_printed_output() {
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return;
  throw Error(ExitCode::failure,
              "standard output could not be written; free some space, or send it elsewhere");
}

}  // namespace

int run_program(int argc, char** argv, const char* python_folder) {
  if (argc > 1 && is_study_tool(argv[1])) {
    try {
      become_study_tool({argv, argv + argc}, python_folder);
    } catch (const std::exception& error) {
      Console().print_error(error.what());
      return static_cast<int>(ExitCode::failure);
    }
  }
  // MPI can take minutes to start on many hosts. A request to stop must not kill the run meanwhile.
  std::optional<HeldSignals> until_caught(std::in_place, {SIGTERM, SIGUSR1});
  const MpiSession session;
  const Ranks ranks = session.ranks();
  Console console;
  try {
    CommandLine line;
    ranks.agree([&] {
      line = parse_command_line(argc, argv);
      if (line.needs_joined_tasks) require_joined_tasks(ranks);
      if (ranks.is_root()) console.configure(line.console);
    });
    catch_stop_signals(!line.run.checkpoint.empty(), ranks.is_root());
    until_caught.reset();
    line.action(ranks, line, console);
    ranks.agree(require_printed_output);
    return static_cast<int>(ExitCode::success);
  } catch (const SharedError& error) {
    if (ranks.is_root() && error.code() == ExitCode::stopped) console.print(error.what() + std::string("\n"));
    if (ranks.is_root() && error.code() != ExitCode::stopped)
      console.print_error(with_home_of_unknown_key(error.what()));
    std::fflush(stdout);
    return static_cast<int>(error.code());
  } catch (const Error& error) {
    console.print_error(error.what());
    session.abort(static_cast<int>(error.code()));
  } catch (const std::bad_alloc&) {
    console.print_error("out of memory; spread the run over more hosts, or make it smaller");
  } catch (const std::exception& error) {
    console.print_error(error.what());
  }
  session.abort(static_cast<int>(ExitCode::failure));
}

}  // namespace orrery
