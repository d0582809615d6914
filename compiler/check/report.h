#pragma once

#include "compiler/support/diagnostic.h"

#include <cstddef>
#include <exception>
#include <set>
#include <string>
#include <tuple>

namespace moa::check {

/// Thrown on meeting something whose own error has been reported, so that one fault gives one message.
class AlreadyReported : public std::exception {};

/// The diagnostics of one run. A fault in a def is reported once, however often the def is expanded.
class Report {
public:
  void add(Diagnostic diagnostic);
  void error(std::string code, const Span &where, std::string message, std::vector<Note> notes = {});
  /// Whether there are so many errors that checking should stop.
  [[nodiscard]] bool full() const;
  [[nodiscard]] std::size_t errorCount() const { return errors_; }
  /// File by file, in the order of the text.
  [[nodiscard]] Diagnostics diagnostics() const;

private:
  Diagnostics diagnostics_;
  std::set<std::tuple<const SourceFile *, std::size_t, std::string>> seen_;
  std::size_t errors_ = 0;
};

/// "did you mean …?", or nothing if no candidate is near.
std::vector<Note> suggestName(const std::string &name, const std::vector<std::string> &candidates);

} // namespace moa::check
