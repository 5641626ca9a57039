#include "cli/study_tools.h"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <vector>

#include "cli/options/subcommands.h"
#include "support/error.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

std::string find_launcher(const std::filesystem::path& program, const std::string& python_folder) {
  const std::filesystem::path in_build_tree = program.parent_path() / "python";
  const std::filesystem::path installed = program.parent_path().parent_path() / ORRERY_PYTHON_DESTINATION;
  for (const std::filesystem::path& folder :
       {in_build_tree, std::filesystem::path(python_folder), installed}) {
    std::string launcher = folder / "orrery" / "launch.py";
    if (!folder.empty() && file_exists(launcher)) return launcher;
  }
  throw Error(ExitCode::failure,
              printable(installed.string()) +
                  ": lacks the study tools; install the program with 'cmake --install', or "
                  "run it where it was built");
}

}  // namespace

bool is_study_tool(std::string_view word) {
  return std::ranges::any_of(study_subcommands(), [&](const Subcommand& tool) { return word == tool.name; });
}

void become_study_tool(std::span<char*> words, const std::string& python_folder) {
  std::string program = std::filesystem::read_symlink("/proc/self/exe");
  std::string launcher = find_launcher(program, python_folder);
  std::vector<std::string> interpreters = {"/usr/bin/python3", "python3"};
  if (const char* chosen = std::getenv("ORRERY_PYTHON"); chosen != nullptr && *chosen != '\0')
    interpreters = {chosen};
  for (std::string& python : interpreters) {
    std::vector<char*> command = {python.data(), launcher.data(), program.data()};
    command.insert(command.end(), words.begin() + 1, words.end());
    command.push_back(nullptr);
    execvp(command[0], command.data());
  }
  throw Error(ExitCode::failure, in_quotes(interpreters.back()) +
                                     " cannot be started; install Python 3, or name it in ORRERY_PYTHON");
}

}  // namespace orrery
