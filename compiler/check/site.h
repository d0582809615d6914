#pragma once

#include "compiler/check/context.h"

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace moa::check {

/// One application of an operator: its arguments, its place in the text and the conditions that it turns out to need.
class Site {
public:
  Site(Context &context, Span where, std::string_view spelling, std::vector<Value> arguments)
      : context_(&context), where_(std::move(where)), spelling_(spelling), arguments_(std::move(arguments)) {}

  [[nodiscard]] Context &context() const { return *context_; }
  [[nodiscard]] GraphBuilder &builder() const { return context_->builder; }
  [[nodiscard]] const Knowledge &knowledge() const { return context_->knowledge; }
  [[nodiscard]] const Span &where() const { return where_; }
  /// The operator as the user wrote it.
  [[nodiscard]] std::string_view spelling() const { return spelling_; }
  [[nodiscard]] const std::vector<Value> &arguments() const { return arguments_; }
  [[nodiscard]] const Node *operator[](std::size_t position) const { return arguments_[position].node; }

  /// A node here. Refuses a rank or a constant size beyond the limits.
  [[nodiscard]] const Node *make(Node node) const;
  /// A node with the elements of `source` in another arrangement.
  [[nodiscard]] const Node *view(graph::Operation operation, const Node *source, Shape shape) const;
  /// `node` with the guards of the arguments and of this site.
  [[nodiscard]] Value result(const Node *node) const;

  /// Proves the condition, or makes it a precondition or a guard. False if it can never hold.
  [[nodiscard]] bool require(Expr holds, Status otherwise = Status::BadSize);
  /// The same for a fault of this value alone, which does not fail the call unless an output needs the value.
  void guard(Expr holds, Status otherwise, const std::string &text = {});
  void inherit(const Guards &guards) { appendGuards(guards_, guards); }
  /// Enforces the argument's guards now if it can, so that they fail only the elements that come from it.
  void isolate(std::size_t position);

  /// The elements of an integer scalar or vector of known length. `role` is what it is to the operator: "count".
  std::vector<Expr> integers(std::size_t position, std::string_view role);
  /// The same, none of them negative.
  Shape extents(std::size_t position, std::string_view role);

  [[noreturn]] void fail(std::string code, std::string message, std::vector<Note> notes = {}) const;
  [[noreturn]] void failAt(std::size_t position, std::string code, std::string message,
                           std::vector<Note> notes = {}) const;

private:
  Context *context_;
  Span where_;
  std::string_view spelling_;
  std::vector<Value> arguments_;
  Guards guards_;
};

/// The parts of `a and b and …`, each once, first to last.
std::vector<Expr> conjunctsOf(Expr condition);
bool hasStaticShape(const Node &node);

} // namespace moa::check
