#pragma once

#include "compiler/support/diagnostic.h"

#include <cstddef>
#include <string>
#include <string_view>

namespace moa::cli {

/// To the standard output, which holds reports and nothing else.
void print(std::string_view text);

void printDiagnostics(const Diagnostics &diagnostics);
void printError(const std::string &message);
void printNote(const std::string &message);

/// One line on the standard error that is rewritten as work goes on and then erased. Only a terminal sees it.
class Progress {
public:
  explicit Progress(std::string label);
  Progress(const Progress &) = delete;
  Progress &operator=(const Progress &) = delete;
  ~Progress();

  void show(std::size_t done, std::size_t total) const;

private:
  std::string label_;
};

} // namespace moa::cli
