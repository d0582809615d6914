#include "compiler/onf/statements.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <unordered_map>

namespace moa::onf {
namespace {

enum class Binding : std::uint8_t { OutOfScope, Immutable, Mutable };

struct Verifier {
  const Kernel &kernel;
  ExprMap<Binding> bindings = {};
  std::unordered_map<std::string, Home> arrays = {};
  bool isInChecks = true;

  void require(bool holds, std::string_view fault, std::string_view name = "") const {
    if (!holds) {
      internalError(fmt::format("the ONF of '{}' has {}{}", kernel.signature.name, fault, name));
    }
  }

  void checkOperand(Expr operand) {
    for (const Expr variable : operand.freeVariables()) {
      require(bindings[variable] != Binding::OutOfScope, "a variable out of scope: ", variable.name());
    }
    require(collect(operand, Op::Reduce).empty(), "a Reduce");
    for (const Expr access : collect(operand, Op::Load)) {
      require(access.operands().size() == (access.lanes() == 1 ? 1 : 2), "a Load with indices: ", access.name());
    }
  }

  void check(const Block &block, bool isInTask) {
    for (const Statement &statement : block) {
      std::ranges::for_each(operandsOf(statement), [this](Expr operand) { checkOperand(operand); });
      for (const std::string &array : arraysOf(statement)) {
        require(arrays.contains(array), "an unknown array: ", array);
        require(isInTask || arrays.at(array) == Home::Shared, "a Task buffer outside a task: ", array);
      }
      bool suitsTeam = std::holds_alternative<Comment>(statement);
      if (const auto *let = std::get_if<Let>(&statement)) {
        bindings[let->variable] = let->isMutable ? Binding::Mutable : Binding::Immutable;
        suitsTeam = !let->isMutable;
      } else if (const auto *assign = std::get_if<Assign>(&statement)) {
        require(bindings[assign->variable] == Binding::Mutable, "an Assign to no mutable: ", assign->variable.name());
      } else if (const auto *loop = std::get_if<Loop>(&statement)) {
        suitsTeam = loop->kind == LoopKind::Threads;
        bindings[loop->index] = Binding::Immutable;
        check(loop->body, isInTask || suitsTeam || loop->kind == LoopKind::Gangs);
        bindings[loop->index] = Binding::OutOfScope;
      } else if (const auto *choice = std::get_if<If>(&statement)) {
        suitsTeam = true;
        check(choice->then, isInTask);
        check(choice->otherwise, isInTask);
      }
      require(isInChecks || !std::holds_alternative<Fail>(statement), "a Fail outside the checks");
      require(isInChecks || isInTask || suitsTeam || !kernel.teamSize, "a statement that every thread would repeat");
    }
    for (const Statement &statement : block) {
      if (const auto *let = std::get_if<Let>(&statement)) {
        bindings[let->variable] = Binding::OutOfScope;
      }
    }
  }
};

} // namespace

void verify(const Kernel &kernel) {
  Verifier verifier{kernel};
  for (const Size &size : kernel.signature.sizes) {
    verifier.bindings[size.variable] = Binding::Immutable;
  }
  for (const Parameter &parameter : kernel.signature.parameters) {
    verifier.bindings[namedVariable(parameter.name, valueType(parameter.type))] = Binding::Immutable;
    verifier.arrays[parameter.name] = Home::Shared;
  }
  for (const Buffer &buffer : kernel.buffers) {
    verifier.require(verifier.arrays.emplace(buffer.name, buffer.home).second, "two arrays called ", buffer.name);
  }
  verifier.check(kernel.checks, false);
  verifier.isInChecks = false;
  verifier.check(kernel.body, false);
}

} // namespace moa::onf
