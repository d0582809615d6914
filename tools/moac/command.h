#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

/// A subcommand is a table of options and a function. To add one, declare it here and list it in main.cpp.
namespace moa::cli {

constexpr int exitSuccess = 0;
/// A fault in the spec or the data, or a failed check.
constexpr int exitFault = 1;
constexpr int exitUsage = 2;
/// A fault in moac itself: EX_SOFTWARE of sysexits.h.
constexpr int exitInternal = 70;

class UsageError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// Ends the command with exitFault, once its diagnostics have been printed.
class ReportedError : public std::exception {};

struct Option {
  /// `-o,--output`, or a name without dashes for a positional argument.
  std::string names;
  /// A bool makes a flag, and a vector an option that may be repeated. A signed number must be positive.
  std::variant<bool *, std::string *, std::vector<std::string> *, std::uint64_t *, std::int64_t *, double *> value;
  std::string valueName;
  std::string help;
  std::vector<std::string> choices = {};
  bool isRequired = false;
};

using Options = std::vector<Option>;

inline Options joined(std::initializer_list<Options> groups) {
  Options all;
  for (const Options &group : groups) {
    all.insert(all.end(), group.begin(), group.end());
  }
  return all;
}

struct Command {
  std::string name;
  std::string summary;
  std::vector<std::string> examples;
  Options options;
  /// Owns the values that the options point to, and returns the exit status.
  std::function<int()> run;
};

Command checkCommand();
Command compileCommand();
Command dumpCommand();
Command runCommand();
Command evalCommand();
Command verifyCommand();
Command benchCommand();
Command tuneCommand();
Command trafficCommand();
Command auditCommand();

} // namespace moa::cli
