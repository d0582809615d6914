#pragma once

#include "compiler/check/builder.h"
#include "compiler/check/formulas.h"
#include "compiler/check/knowledge.h"
#include "compiler/check/report.h"

#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

namespace moa::check {

using Guards = std::vector<const graph::Guard *>;

/// What an expression evaluates to.
struct Value {
  /// Null for a name whose statement has an error.
  const Node *node = nullptr;
  /// Conditions on data that the node needs and that no Guard node enforces yet, first to last. They travel with the
  /// value as far as they can, so that a kernel tests each once and not at every step.
  Guards guards;
  /// The text that it is the value of.
  Span where;
};

struct LocatedPrecondition {
  Precondition precondition;
  Span where;
};

/// A def or an omega that is being applied.
struct ActiveCall {
  Span function;
  const std::vector<Value> *arguments = nullptr;
  bool isOmega = false;
};

/// The fault of a node that cannot be computed in full.
struct Doom {
  Diagnostic error;
  /// It is known only for the first or last value of an index.
  bool isAtOneEnd = false;
};

/// The state of checking one kernel.
struct Context {
  explicit Context(Report &sink) : report(&sink), reader(builder, knowledge) {}
  Context(const Context &) = delete;
  Context &operator=(const Context &) = delete;
  ~Context() = default;

  Report *report;
  GraphBuilder builder;
  Knowledge knowledge;
  FormulaReader reader;
  std::vector<LocatedPrecondition> preconditions;
  std::vector<ActiveCall> calls;
  /// Errors for the nodes that certainly fault. They count only if an output needs the node.
  std::unordered_map<const Node *, Doom> doomed;

  /// Each condition is kept once.
  void addPrecondition(Precondition precondition, const Span &where);
  /// `text` is how messages give the condition, if not as its formula.
  const graph::Guard *guard(Expr holds, Status otherwise, const std::string &text = {});
  /// `node` under Guard nodes, the first guard outermost.
  const Node *enforce(const Node *node, const Guards &guards);
  /// With a note for each active call, innermost first, before the notes that only give advice.
  [[nodiscard]] Diagnostic inContext(Diagnostic diagnostic) const;

private:
  std::unordered_set<Expr> required_;
  std::map<std::pair<std::uint32_t, std::string>, graph::Guard> guards_;
};

void appendGuards(Guards &guards, const Guards &more);

} // namespace moa::check
