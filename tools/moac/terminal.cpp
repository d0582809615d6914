#include "tools/moac/terminal.h"

#include <fmt/core.h>

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

namespace moa::cli {
namespace {

constexpr std::string_view eraseLine = "\r\x1B[K";

bool errorsGoToTerminal() {
  const char *kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

void writeToErrors(std::string_view text) {
  std::fflush(stdout);
  std::fwrite(text.data(), 1, text.size(), stderr);
}

void rewriteLine(const std::string &text) {
  if (errorsGoToTerminal()) {
    writeToErrors(std::string(eraseLine) + text);
  }
}

} // namespace

void print(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stdout); }

void printDiagnostics(const Diagnostics &diagnostics) {
  writeToErrors(render(diagnostics, errorsGoToTerminal() && std::getenv("NO_COLOR") == nullptr));
}

void printError(const std::string &message) { printDiagnostics({{.message = message}}); }

void printNote(const std::string &message) {
  rewriteLine("");
  writeToErrors("note: " + message + "\n");
}

Progress::Progress(std::string label) : label_(std::move(label)) { rewriteLine(label_); }

Progress::~Progress() { rewriteLine(""); }

void Progress::show(std::size_t done, std::size_t total) const {
  rewriteLine(fmt::format("{}: {}/{}", label_, done, total));
}

} // namespace moa::cli
