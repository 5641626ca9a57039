#include "cli/shell/man_page.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "simulation/version.h"
#include "support/text/text.h"

namespace orrery {
namespace {

constexpr const char* man_source = R"man(.TH ORRERY 1 "" "Orrery {version}" "User Commands"
.nh
.ad l
.SH NAME
orrery \- {summary}
.SH SYNOPSIS
{synopsis}.SH DESCRIPTION
Orrery simulates the GPUs, collectives and network of a cluster, from a YAML scenario or from ASTRA-sim's files.
Put \fBmpirun \-np\fR \fIN\fR in front to share a run among N ranks; the results are the same on any number.
.PP
{footer}
Both \fB\-\-name value\fR and \fB\-\-name=value\fR work.
Every command takes \fB\-\-help\fR, and \fBorrery \-\-version\fR prints the release.
.SH COMMANDS
{commands}.SH EXIT STATUS
.TP
.B 0
Success.
.TP
.B 1
A failure of any other kind, such as a full disk.
.TP
.B 2
Bad usage or input.
.TP
.B 3
The workload cannot finish.
.TP
.B 4
Stopped by a signal or the wall limit, with a checkpoint written.
.SH ENVIRONMENT
.TP
.B ORRERY_PYTHON
The interpreter for \fBsweep\fR, \fBreport\fR and \fBtimeline\fR.
.SH EXAMPLES
.EX
orrery init training \-\-output study.yml
mpirun \-np 2 orrery run \-\-scenario study.yml
orrery report results.h5
.EE
.SH SEE ALSO
.BR mpirun (1)
.PP
The manual and the examples are in \fIshare/orrery\fR under the prefix, such as \%\fI/usr/share/orrery/README.md\fR.
)man";

/// Plain text, with characters that can be pasted into a shell.
std::string roff(const std::string& text) {
  return "\\&" + replaced(replaced(replaced(text, "\\", "\\e"), "-", "\\-"), "'", "\\(aq");
}

std::string man_term(const OptionOutline& option) {
  // A long list of choices may break at its bars.
  const std::string value =
      option.value.empty() ? "" : "\\fI" + replaced(roff(option.value), "|", "|\\:") + "\\fR";
  if (option.names.empty()) return value + (option.is_list ? "..." : "");
  return fmt::format("\\fB{}\\fR{}{}", roff(fmt::format("{}", fmt::join(option.names, ", "))),
                     value.empty() ? "" : " ", value);
}

std::string man_entry(const OptionOutline& option) {
  const bool lists_choices = option.names.empty() && !option.choices.empty();
  return fmt::format(
      ".TP\n{}\n{}.\n{}", man_term(option), roff(option.help),
      lists_choices ? roff(fmt::format("One of: {}.\n", fmt::join(option.choices, ", "))) : "");
}

std::string man_usage(const CommandOutline& command) {
  std::string line = "\\fBorrery " + roff(command.name) + "\\fR";
  for (const OptionOutline& option : command.options) {
    if (option.is_required) line += " " + man_term(option);
  }
  // All have --help.
  if (command.options.size() > 1) line += " [\\fIOPTIONS\\fR]";
  for (const OptionOutline& argument : command.arguments)
    line += argument.is_required ? " " + man_term(argument) : " [" + man_term(argument) + "]";
  return line + "\n";
}

/// The entries of each group of options, in the order of the help.
std::vector<std::pair<std::string, std::string>> man_groups(const CommandOutline& command) {
  std::vector<std::pair<std::string, std::string>> groups = {{"Options", ""}};
  for (const OptionOutline& argument : command.arguments) groups[0].second += man_entry(argument);
  for (const OptionOutline& option : command.options) {
    if (option.names.back() == "--help") continue;
    auto group = std::ranges::find(groups, option.group, &std::pair<std::string, std::string>::first);
    if (group == groups.end()) group = groups.emplace(groups.end(), option.group, "");
    group->second += man_entry(option);
  }
  return groups;
}

/// Many commands share groups of options. `first_with` has the command under which each is written out.
std::string man_section(const CommandOutline& command, std::map<std::string, std::string>& first_with) {
  std::string text = fmt::format(".SS {}\n{}.\n", command.name, roff(command.summary));
  if (!command.footer.empty()) text += roff(command.footer) + "\n";
  for (const auto& [group, entries] : man_groups(command)) {
    if (group == "Options") {
      text += entries;
    } else if (const auto [first, is_new] = first_with.emplace(entries, command.name); is_new) {
      text += fmt::format(".PP\n{}:\n{}", roff(group), entries);
    } else {
      text += fmt::format(".PP\n{}: as for \\fB{}\\fR.\n", roff(group), first->second);
    }
  }
  return text;
}

}  // namespace

std::string man_page(const CommandOutline& program) {
  std::string synopsis;
  std::string commands;
  std::map<std::string, std::string> first_with;
  for (const CommandOutline& command : program.subcommands) {
    synopsis += (synopsis.empty() ? "" : ".br\n") + man_usage(command);
    commands += man_section(command, first_with);
  }
  return fmt::format(fmt::runtime(man_source), fmt::arg("version", version()),
                     fmt::arg("summary", ORRERY_SUMMARY), fmt::arg("synopsis", synopsis),
                     fmt::arg("footer", roff(program.footer)), fmt::arg("commands", commands));
}

}  // namespace orrery
