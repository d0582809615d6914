#pragma once

#include "compiler/check/state/context.h"

namespace moa::check {

/// One application of an operator: its arguments, its place in the text and the conditions that it turns out to need.
struct OperatorCall {
  Context &context;
  Span where;
  /// The operator as the user wrote it.
  std::string_view spelling;
  std::vector<Value> arguments;
  Guards guards;

  [[nodiscard]] const Node *operator[](std::size_t position) const { return arguments[position].node; }
  [[nodiscard]] GraphBuilder &builder() const { return context.builder; }
  [[nodiscard]] bool proves(Expr condition) const { return context.knowledge.proves(condition); }
  [[nodiscard]] bool same(Expr left, Expr right) const { return context.knowledge.same(left, right); }
  [[nodiscard]] bool same(const Shape &left, const Shape &right) const { return context.knowledge.same(left, right); }

  /// A node here. Refuses a rank or a constant size beyond the limits.
  [[nodiscard]] const Node *make(graph::Operation operation, std::vector<const Node *> operands, Shape shape,
                                 ElementType type) const;
  /// A node with the elements of `source` in another arrangement.
  [[nodiscard]] const Node *view(graph::Operation operation, const Node *source, Shape shape) const {
    return make(std::move(operation), {source}, std::move(shape), elementTypeOf(source));
  }
  /// `node` with the guards of the arguments and of this call.
  [[nodiscard]] Value result(const Node *node) const;

  /// Proves the condition, or makes it a precondition or a guard. False if it can never hold.
  [[nodiscard]] bool require(Expr holds, Status otherwise = Status::BadSize);
  /// The same for a fault of this value alone, which counts only if an output needs the value.
  void guard(Expr holds, Status otherwise, const std::string &text = {});
  /// Enforces the argument's guards now if it can, so that they fail only the elements that come from it.
  void isolate(std::size_t position);

  /// Refuses a float. `role` is what the argument is to the operator: "count".
  void requireIntegers(std::size_t position, std::string_view role) const;
  /// The elements of an integer scalar or vector of known length.
  std::vector<Expr> integers(std::size_t position, std::string_view role);
  /// The same, none of them negative.
  Shape extents(std::size_t position, std::string_view role);
  /// Refuses an argument with fewer than `count` axes.
  void requireAxes(std::size_t position, std::size_t count) const;

  [[noreturn]] void fail(std::string code, std::string message, Notes notes = {}) const {
    context.fail(std::move(code), where, std::move(message), std::move(notes));
  }
  [[noreturn]] void failAt(std::size_t position, std::string code, std::string message, Notes notes = {}) const {
    context.fail(std::move(code), arguments[position].where, std::move(message), std::move(notes));
  }

  // explain.cpp: the notes under an error about shapes say where they came from, and what was likely meant.

  /// `notes`, then the argument's shape, then the parameters that `suspects`, its extents at fault, come from.
  [[nodiscard]] Notes explain(std::size_t position, const Shape &suspects = {}, Notes notes = {}) const;
  /// For two arguments whose parts `left` and `right` should be equal, with `advice` last. Without advice, it offers
  /// the `requires` that would make them equal, if there is one. It calls `Context::refuseIfOutgrown`.
  [[nodiscard]] Notes explainMismatch(std::size_t first, const Shape &left, std::size_t second, const Shape &right,
                                      const std::string &advice) const;
  /// For an argument that cannot be the count, shape or index that `role` names. May be empty.
  [[nodiscard]] Notes adviseOnIntegers(std::size_t position, std::string_view role) const;
  /// The text of an argument, fit to be an operand in a suggestion, or `fallback` if it is long.
  [[nodiscard]] std::string quote(std::size_t position, std::string_view fallback) const;
  /// The same for all the operands of `applicationText`.
  [[nodiscard]] std::vector<std::string> quoteAll() const;
};

// explain.cpp
/// The name of the text in which a fix is tried out. No note may point into it.
inline constexpr std::string_view respellingSourceName = "<respelling>";
/// `is a scalar`, `has shape <m, n>`
inline std::string describeShape(const Shape &shape) {
  return shape.empty() ? "is a scalar" : "has shape " + shapeText(shape);
}
/// Whether it is the last resort of `explainMismatch`, which can make a wrong formula compile.
bool offersRequires(const Note &note);
/// Whether a float is one because of a `/`.
bool comesFromDivision(const Node &node, std::size_t levels = 4);
/// `A (f) B`, `(f)(A, B, C)`
std::string applicationText(std::string_view function, const std::vector<std::string> &operands);

} // namespace moa::check
