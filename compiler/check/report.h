#pragma once

#include "compiler/support/limits.h"
#include "compiler/support/lists.h"
#include "compiler/support/messages.h"
#include "compiler/syntax/ast.h"

#include <map>
#include <set>
#include <tuple>

namespace moa::check {

/// Thrown on meeting something whose own error has been reported, so that one fault gives one message.
class AlreadyReported : public std::exception {};

/// Whether a message can quote the text.
inline bool isQuotable(const Span &where, std::size_t longest = SIZE_MAX) {
  return where && textOf(where).size() <= longest && textOf(where).find('\n') == std::string_view::npos;
}

/// The diagnostics of one run. A fault in a def is reported once, however often the def is expanded.
class Report {
public:
  void add(Diagnostic diagnostic) {
    const std::string &kind = diagnostic.severity == Severity::Warning ? diagnostic.code : diagnostic.message;
    if (full() || !seen_.emplace(diagnostic.where.file.get(), diagnostic.where.caret, kind).second) {
      return;
    }
    abridge(diagnostic.message);
    for (Note &note : diagnostic.notes) {
      abridge(note.message);
    }
    errors_ += diagnostic.severity == Severity::Error ? 1 : 0;
    const std::size_t file = files_.emplace(diagnostic.where.file.get(), files_.size()).first->second;
    const std::pair<std::size_t, std::size_t> place(file, diagnostic.where.caret);
    byPlace_.emplace(place, std::move(diagnostic));
    if (full()) {
      byPlace_.emplace(std::pair(SIZE_MAX, 0),
                       errorAt("too-many-errors", {}, fmt::format("stopping after {} errors", errors_)));
    }
  }

  void error(std::string code, const Span &where, std::string message, Notes notes = {}) {
    add(errorAt(std::move(code), where, std::move(message), std::move(notes)));
  }
  /// Whether the name is new among those `seen`, which it joins. If not, it is reported as a second `noun`.
  bool claim(std::map<std::string, Span> &seen, const syntax::Identifier &name, std::string code,
             std::string_view noun) {
    const auto [first, isNew] = seen.emplace(name.text, name.where);
    if (!isNew) {
      error(std::move(code), name.where, fmt::format("there is already a {} named '{}'", noun, name.text),
            {noteAt(first->second, "the first is here")});
    }
    return isNew;
  }

  /// Runs `step`, and reports its fault if it has one. Returns whether it had none.
  template <typename Step> bool attempt(const Step &step) {
    try {
      step();
      return true;
    } catch (const UserError &error) {
      add(error.diagnostic());
    } catch (const AlreadyReported &) { // NOLINT(bugprone-empty-catch): its name says why
    }
    return false;
  }

  /// Whether there are so many errors that checking should stop.
  [[nodiscard]] bool full() const { return errors_ >= limits::errors; }
  [[nodiscard]] std::size_t errorCount() const { return errors_; }
  /// File by file, in the order of the text.
  [[nodiscard]] Diagnostics diagnostics() const {
    return mapped(byPlace_, [](const auto &entry) { return entry.second; });
  }

private:
  /// A message may quote a formula or a name of any length.
  static void abridge(std::string &message) {
    constexpr std::size_t keptAtEachEnd = 200;
    const std::u32string characters = charactersOf(message);
    if (characters.size() > 3 * keptAtEachEnd) {
      message.clear();
      for (const char32_t code :
           characters.substr(0, keptAtEachEnd) + U" ... " + characters.substr(characters.size() - keptAtEachEnd)) {
        appendUtf8(message, code);
      }
    }
  }

  /// Files are numbered in the order of their first diagnostics. What has no place comes last.
  std::map<const SourceFile *, std::size_t> files_{{nullptr, SIZE_MAX}};
  std::multimap<std::pair<std::size_t, std::size_t>, Diagnostic> byPlace_;
  std::set<std::tuple<const SourceFile *, std::size_t, std::string>> seen_;
  std::size_t errors_ = 0;
};

} // namespace moa::check
