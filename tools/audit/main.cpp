#include "tools/audit/parse.h"
#include "tools/audit/report.h"

#include <fmt/core.h>

#include <cstdio>
#include <exception>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

namespace {

/// `moac` has checked the user's options, and passes them on in a fixed order.
int run(const std::vector<std::string> &arguments) {
  using namespace moa::audit;
  if (arguments.size() < 2 || (arguments[0] != "text" && arguments[0] != "json" && arguments[0] != "signatures")) {
    fmt::print(stderr, "usage: moac-audit text|json|signatures FILE.c [compiler flags]\nSee `moac audit --help`.\n");
    return 2;
  }
  const std::string &path = arguments[1];
  const std::ifstream file(path, std::ios::binary);
  if (!file || std::filesystem::is_directory(path)) {
    fmt::print(stderr, "{}: error: cannot read this file\n", path);
    return 1;
  }
  std::ostringstream text;
  text << file.rdbuf();
  const std::optional<Source> source = parseSource(path, text.str(), {arguments.begin() + 2, arguments.end()});
  if (!source) {
    return 1;
  }
  if (arguments[0] == "signatures") {
    fmt::print("{}", printJson(source->signatures));
    return 0;
  }
  const Report report = auditSource(path, *source);
  fmt::print("{}", arguments[0] == "json" ? printJson(report) : printText(report));
  return passes(report) ? 0 : 1;
}

} // namespace

int main(int count, char **arguments) {
  try {
    return run({arguments + 1, arguments + count});
  } catch (const std::exception &error) {
    std::fputs("moac-audit: internal error: ", stderr);
    std::fputs(error.what(), stderr);
    std::fputs("\n", stderr);
    return 1;
  }
}
