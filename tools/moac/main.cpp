#include "compiler/support/error.h"
#include "compiler/support/overloaded.h"
#include "compiler/support/stack.h"
#include "runtime/error.h"
#include "tools/moac/command.h"
#include "tools/moac/terminal.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <new>

namespace moa::cli {
namespace {

std::vector<Command> allCommands() {
  return {checkCommand(),  compileCommand(), dumpCommand(),  runCommand(),  evalCommand(),
          verifyCommand(), trafficCommand(), benchCommand(), tuneCommand(), auditCommand()};
}

std::string examplesText(const std::vector<std::string> &examples) {
  std::string text = "Examples:";
  for (const std::string &example : examples) {
    text += "\n  " + example;
  }
  return text;
}

std::string checkPositive(const std::string &text) {
  const double value = std::strtod(text.c_str(), nullptr);
  return value > 0 && std::isfinite(value) ? "" : "'" + text + "' is not a positive number";
}

void addOption(CLI::App &app, const Option &option) {
  CLI::Option *added =
      std::visit(Overloaded{[&](bool *flag) { return app.add_flag(option.names, *flag, option.help); },
                            [&](std::string *text) { return app.add_option(option.names, *text, option.help); },
                            [&](std::uint64_t *number) { return app.add_option(option.names, *number, option.help); },
                            [&](std::vector<std::string> *list) {
                              return app.add_option(option.names, *list, option.help)->allow_extra_args(false);
                            },
                            [&](auto *number) {
                              return app.add_option(option.names, *number, option.help)->check(checkPositive);
                            }},
                 option.value);
  added->type_name(option.valueName)->required(option.isRequired);
  if (!option.choices.empty()) {
    added->check(CLI::IsMember(option.choices));
  }
}

/// Whether an argument of `eval` that starts with a minus, such as `-x + 1`, is the expression and not an option.
bool isNegatedExpression(const std::string &word) {
  if (word.size() < 2 || word[0] != '-' || word[1] == '-') {
    return false;
  }
  if (word.size() == 2) {
    return std::string_view("hioDI").find(word[1]) == std::string_view::npos;
  }
  const std::size_t end = word.find_first_of("= (");
  const bool hasAttachedBinding = (word[1] == 'i' || word[1] == 'D') && end != std::string::npos && word[end] == '=';
  return !hasAttachedBinding && (word[1] != 'I' || end != std::string::npos);
}

/// In reverse, as CLI11 takes them.
std::vector<std::string> argumentsToParse(std::vector<std::string> words) {
  if (!words.empty() && words.front() == "eval" && std::ranges::count(words, "--") == 0) {
    if (const auto found = std::ranges::find_if(words, isNegatedExpression); found != words.end()) {
      std::rotate(found, found + 1, words.end());
      words.insert(words.end() - 1, "--");
    }
  }
  std::ranges::reverse(words);
  return words;
}

int reportUsage(const std::string &message, const std::string &command) {
  printError(message);
  printNote("see 'moac " + command + (command.empty() ? "" : " ") + "--help'");
  return exitUsage;
}

int runReportingErrors(const Command &command) {
  try {
    int status = exitSuccess;
    runOnLargeStack([&] { status = command.run(); });
    return status;
  } catch (const UsageError &error) {
    return reportUsage(error.what(), command.name);
  } catch (const ReportedError &) {
    return exitFault;
  } catch (const UserError &error) {
    printDiagnostics({error.diagnostic()});
  } catch (const runtime::DataError &error) {
    printError(error.what());
  } catch (const std::system_error &error) {
    printError(error.what());
  } catch (const std::bad_alloc &) {
    printError("out of memory");
  } catch (const std::exception &error) {
    printError(std::string("internal error: ") + error.what());
    printNote("this is a fault in moac, not in your input; please report it with the spec and the command");
    return exitInternal;
  }
  return exitFault;
}

int runProgram(const std::vector<std::string> &words) {
  CLI::App app("moac compiles the Mathematics of Arrays to C, OpenACC and Fortran.", "moac");
  app.set_version_flag("--version", "moac " MOAC_VERSION);
  app.require_subcommand(0, 1);
  const std::vector<Command> commands = allCommands();
  std::vector<std::string> firstExamples;
  for (const Command &command : commands) {
    CLI::App *subcommand = app.add_subcommand(command.name, command.summary)->footer(examplesText(command.examples));
    for (const Option &option : command.options) {
      addOption(*subcommand, option);
    }
    firstExamples.push_back(command.examples.front());
  }
  app.footer(examplesText(firstExamples) +
             "\n\nExit status: 0 success; 1 a fault in the spec or the data, or a failed check; 2 wrong usage.");
  const auto chosenName = [&] {
    return app.get_subcommands().empty() ? "" : app.get_subcommands().front()->get_name();
  };
  try {
    app.parse(argumentsToParse(words));
  } catch (const CLI::Success &request) {
    return app.exit(request);
  } catch (const CLI::ParseError &error) {
    const bool isUnknownCommand = chosenName().empty() && !words.empty() && !words.front().starts_with('-');
    return reportUsage(isUnknownCommand ? "there is no command '" + words.front() + "'" : error.what(), chosenName());
  }
  const auto chosen = std::ranges::find(commands, chosenName(), &Command::name);
  if (chosen == commands.end()) {
    std::fputs(app.help().c_str(), stderr);
    return exitUsage;
  }
  return runReportingErrors(*chosen);
}

} // namespace
} // namespace moa::cli

int main(int count, char **arguments) {
#ifdef M_TOP_PAD
  // The heap of the compiler's thread would otherwise grow by one system call for each page.
  mallopt(M_TOP_PAD, 1 << 24);
#endif
  const int status = moa::cli::runProgram({arguments + std::min(count, 1), arguments + count});
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
    moa::cli::printError("cannot write to the standard output");
    return moa::cli::exitFault;
  }
  return status;
}
