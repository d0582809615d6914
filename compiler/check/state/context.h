#pragma once

#include "compiler/check/library/library.h"
#include "compiler/check/notation.h"
#include "compiler/check/state/formulas.h"

// Messages give extents and shapes as a spec writes them.
template <> struct fmt::formatter<moa::Expr> : formatter<std::string_view> {
  auto format(moa::Expr value, format_context &out) const {
    return formatter<std::string_view>::format(toString(value), out);
  }
};
template <> struct fmt::formatter<moa::graph::Shape> : formatter<std::string_view> {
  auto format(const moa::graph::Shape &shape, format_context &out) const {
    return formatter<std::string_view>::format(shapeText(shape), out);
  }
};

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

/// A def or an omega that is being applied.
struct ActiveCall {
  Span function;
  const std::vector<Value> *arguments = nullptr;
  bool isOmega = false;

  [[nodiscard]] Note note() const {
    return noteAt(function, "in {}'{}', applied here to {} {}", isOmega ? "a cell of " : "", textOf(function),
                  arguments->size() == 1 ? "shape" : "shapes",
                  commaList(*arguments, [](const Value &argument) { return shapeText(argument.node->shape); }));
  }
};

/// The fault of a node that cannot be computed in full.
struct Doom {
  Diagnostic error;
  /// It is known only for the first or last value of an index.
  bool isAtOneEnd = false;
};

/// The state of checking one kernel.
struct Context {
  explicit Context(Library &spec) : library(spec) {}
  Context(const Context &) = delete;
  Context &operator=(const Context &) = delete;
  ~Context() = default;

  Library &library;
  Report &report = library.report;
  GraphBuilder builder;
  Knowledge knowledge;
  FormulaReader reader{builder, knowledge};
  /// As it is declared, with the preconditions that have been found so far.
  Signature signature;
  /// The text that each of those arose from.
  std::unordered_map<Expr, Span> requiredAt;
  std::vector<ActiveCall> calls;
  /// Errors for the nodes that certainly fault. They count only if an output needs the node.
  std::unordered_map<const Node *, Doom> doomed;
  /// The results of defs and omegas, by function and arguments. It keeps checking linear when each def calls the one
  /// before it twice.
  std::unordered_map<std::string, Value> expansions;
  /// Counts toward `limits::depth`.
  std::size_t depth = 0;
  const syntax::Expression *statement = nullptr;
  /// False inside a search for a fix, and once the statement's fault has had its search.
  bool maySearch = true;
  bool isSearching = false;

  /// `Report::attempt`, after which no call is active.
  template <typename Step> bool attempt(const Step &step) {
    const bool sound = report.attempt(step);
    calls.clear();
    depth = 0;
    return sound;
  }
  /// Whether the operands in hand are the cells of an omega.
  [[nodiscard]] bool isUnderOmega() const { return !calls.empty() && calls.back().isOmega; }

  /// Each condition is kept once.
  void addPrecondition(Precondition precondition, const Span &where) {
    if (requiredAt.emplace(precondition.holds, where).second) {
      signature.preconditions.push_back(std::move(precondition));
    }
  }

  /// `text` is how messages give the condition, if not as its formula.
  const graph::Guard *guard(Expr holds, Status otherwise, const std::string &text = {}) {
    const graph::Guard made{.holds = holds, .otherwise = otherwise, .text = text.empty() ? toString(holds) : text};
    return &guards_.emplace(std::pair(holds.id(), text), made).first->second;
  }

  /// `node` under Guard nodes, the first guard outermost.
  const Node *enforce(const Node *node, const Guards &guards) {
    for (std::size_t position = guards.size(); position-- > 0;) {
      node = builder.add(*guards[position], {node}, node->shape, elementTypeOf(node), node->where);
    }
    return node;
  }

  /// With a note for each active call, innermost first, before the notes that only give advice.
  [[nodiscard]] Diagnostic inContext(Diagnostic diagnostic) const {
    constexpr std::size_t shownAtEachEnd = 4;
    Notes chain;
    for (std::size_t level = calls.size(); level-- > 0;) {
      // A def directly under omega has its note in the omega's.
      const bool lifted = level > 0 && calls[level - 1].isOmega;
      if (level >= shownAtEachEnd && level + shownAtEachEnd < calls.size()) {
        chain.push_back(hint("through {} more calls", level + 1 - shownAtEachEnd));
        level = shownAtEachEnd;
      } else if (!lifted || calls[level].isOmega) {
        chain.push_back(calls[level].note());
      }
    }
    diagnostic.notes.insert(std::ranges::find_if(diagnostic.notes, isHint), chain.begin(), chain.end());
    return diagnostic;
  }

  [[noreturn]] void fail(std::string code, const Span &where, std::string message, Notes notes = {}) const {
    throw UserError(inContext(errorAt(std::move(code), where, std::move(message), std::move(notes))));
  }
  /// Raises the error that names the limits, if the extent is past one. Any other account of a mismatch could be false.
  void refuseIfOutgrown(Expr extent, const Span &where) const {
    if (reader.isOutgrown(extent)) {
      fail("extent-limit", where, "an extent here is past the limits, so it cannot be compared with another",
           {hint("multiplied out, an extent may have {} terms, each of {} factors and a 64-bit coefficient",
                 limits::terms, limits::factors),
            hint("as written, the operands of `+` or `-` may hold {} names, numbers and operators, and those of any "
                 "other operation {}",
                 limits::partsOfSum, limits::partsOfProduct)});
    }
  }

private:
  std::map<std::pair<std::uint32_t, std::string>, graph::Guard> guards_;
};

} // namespace moa::check
