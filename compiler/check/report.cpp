#include "compiler/check/report.h"

#include "compiler/support/limits.h"
#include "compiler/support/text.h"

#include <fmt/core.h>

#include <map>
#include <utility>

namespace moa::check {
namespace {

/// A message may quote a formula or a name of any length.
void abridge(std::string &message) {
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

} // namespace

void Report::add(Diagnostic diagnostic) {
  const std::string &kind = diagnostic.severity == Severity::Warning ? diagnostic.code : diagnostic.message;
  if (full() || !seen_.emplace(diagnostic.where.file.get(), diagnostic.where.caret, kind).second) {
    return;
  }
  abridge(diagnostic.message);
  for (Note &note : diagnostic.notes) {
    abridge(note.message);
  }
  errors_ += diagnostic.severity == Severity::Error ? 1 : 0;
  diagnostics_.push_back(std::move(diagnostic));
  if (full()) {
    diagnostics_.push_back({.code = "too-many-errors", .message = fmt::format("stopping after {} errors", errors_)});
  }
}

void Report::error(std::string code, const Span &where, std::string message, std::vector<Note> notes) {
  add({.code = std::move(code), .where = where, .message = std::move(message), .notes = std::move(notes)});
}

Diagnostics Report::diagnostics() const {
  std::map<const SourceFile *, std::size_t> files{{nullptr, diagnostics_.size()}};
  for (const Diagnostic &diagnostic : diagnostics_) {
    files.emplace(diagnostic.where.file.get(), files.size() - 1);
  }
  std::multimap<std::pair<std::size_t, std::size_t>, const Diagnostic *> byPlace;
  for (const Diagnostic &diagnostic : diagnostics_) {
    byPlace.emplace(std::pair(files.at(diagnostic.where.file.get()), diagnostic.where.caret), &diagnostic);
  }
  Diagnostics sorted;
  for (const auto &[place, diagnostic] : byPlace) {
    sorted.push_back(*diagnostic);
  }
  return sorted;
}

bool Report::full() const { return errors_ >= limits::errors; }

std::vector<Note> suggestName(const std::string &name, const std::vector<std::string> &candidates) {
  if (const auto nearest = nearestName(name, candidates)) {
    return {{.message = fmt::format("did you mean '{}'?", *nearest)}};
  }
  return {};
}

} // namespace moa::check
