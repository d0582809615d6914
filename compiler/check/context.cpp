#include "compiler/check/context.h"

#include "compiler/check/notation.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace moa::check {
namespace {

Note noteOn(const ActiveCall &call) {
  std::vector<std::string> shapes;
  for (const Value &argument : *call.arguments) {
    shapes.push_back(shapeText(argument.node->shape));
  }
  return {.where = call.function,
          .message =
              fmt::format("in {}'{}', applied here to {} {}", call.isOmega ? "a cell of " : "", textOf(call.function),
                          shapes.size() == 1 ? "shape" : "shapes", fmt::join(shapes, ", "))};
}

} // namespace

void appendGuards(Guards &guards, const Guards &more) {
  for (const graph::Guard *guard : more) {
    if (std::ranges::find(guards, guard) == guards.end()) {
      guards.push_back(guard);
    }
  }
}

void Context::addPrecondition(Precondition precondition, const Span &where) {
  if (required_.insert(precondition.holds).second) {
    preconditions.push_back({.precondition = std::move(precondition), .where = where});
  }
}

const graph::Guard *Context::guard(Expr holds, Status otherwise, const std::string &text) {
  const graph::Guard made{.holds = holds, .otherwise = otherwise, .text = text.empty() ? specText(holds) : text};
  return &guards_.emplace(std::pair(holds.id(), text), made).first->second;
}

const Node *Context::enforce(const Node *node, const Guards &guards) {
  for (std::size_t position = guards.size(); position-- > 0;) {
    node = builder.add({.operation = *guards[position],
                        .operands = {node},
                        .shape = node->shape,
                        .type = node->type,
                        .weak = node->weak,
                        .where = node->where});
  }
  return node;
}

Diagnostic Context::inContext(Diagnostic diagnostic) const {
  constexpr std::size_t shownAtEachEnd = 4;
  std::vector<Note> chain;
  for (std::size_t level = calls.size(); level-- > 0;) {
    // A def directly under omega has its note in the omega's.
    const bool lifted = level > 0 && calls[level - 1].isOmega;
    if (level >= shownAtEachEnd && level + shownAtEachEnd < calls.size()) {
      chain.push_back({.message = fmt::format("through {} more calls", level + 1 - shownAtEachEnd)});
      level = shownAtEachEnd;
    } else if (!lifted || calls[level].isOmega) {
      chain.push_back(noteOn(calls[level]));
    }
  }
  const auto advice = std::ranges::find_if(diagnostic.notes, [](const Note &note) { return !note.where; });
  diagnostic.notes.insert(advice, chain.begin(), chain.end());
  return diagnostic;
}

} // namespace moa::check
