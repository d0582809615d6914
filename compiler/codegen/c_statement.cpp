#include "compiler/codegen/c_statement.h"

#include "compiler/codegen/c_interface.h"
#include "compiler/support/overloaded.h"
#include "compiler/support/text.h"

#include <fmt/core.h>

namespace moa::codegen {

void StatementPrinter::print(const onf::Block &block) {
  const Overloaded printer{
      [&](const onf::Let &let) { printLet(let); },
      [&](const onf::Assign &assign) { printAssign(assign); },
      [&](const onf::Store &store) { printStore(store); },
      [&](const onf::Prefetch &prefetch) { out_.line(library_.vectors.prefetch(prefetch, expressions_)); },
      [&](const onf::Loop &loop) { printLoop(loop); },
      [&](const onf::If &choice) { printIf(choice); },
      [&](const onf::Fail &fail) { out_.line(fmt::format("return {};", statusName(fail.status))); },
      [&](const onf::Comment &comment) { out_.line(commentInC(comment.text)); }};
  for (const onf::Statement &statement : block) {
    std::visit(printer, statement);
  }
}

void StatementPrinter::printLoop(const onf::Loop &loop) {
  if (loop.unroll > 1) {
    out_.directive(fmt::format("#pragma GCC unroll {}", loop.unroll));
  }
  scope_.nested([&] {
    openLoop(loop);
    print(loop.body);
    out_.close();
  });
}

void StatementPrinter::openLoop(const onf::Loop &loop) {
  const std::string begin = expressions_.print(loop.begin);
  const std::string end = expressions_.printBound(loop.end);
  const std::string index = scope_.declare(loop);
  const std::string step = loop.step == 1 ? "++" + index : fmt::format("{} += {}", index, loop.step);
  out_.open(fmt::format("for (int64_t {0} = {1}; {0} < {2}; {3})", index, begin, end, step));
}

void StatementPrinter::printLet(const onf::Let &let) {
  const std::string value = expressions_.print(let.value);
  out_.line(concat(let.isMutable ? "" : "const ", expressions_.typeOf(let.variable), " ", scope_.declare(let), " = ",
                   value, ";"));
}

void StatementPrinter::printAssign(const onf::Assign &assign) {
  const Expr value = assign.value;
  if (value == assign.variable) {
    return;
  }
  const bool isSum =
      value.op() == Op::Add && value[0] == assign.variable && isFloat(value.type()) && value.lanes() == 1;
  out_.line(concat(scope_.nameOf(assign.variable), " ", isSum ? "+=" : "=", " ",
                   expressions_.print(isSum ? value[1] : value), ";"));
}

void StatementPrinter::printStore(const onf::Store &store) {
  if (store.value.lanes() > 1) {
    out_.line(library_.vectors.store(store, expressions_));
    return;
  }
  const Type stored = scope_.storedTypeOf(store.array);
  const std::string offset = expressions_.print(store.offset);
  const std::string value = expressions_.print(cast(valueType(stored), store.value));
  out_.line(
      fmt::format("{}[{}] = {};", scope_.nameOfArray(store.array), offset, expressions_.converted(stored, value)));
}

void StatementPrinter::printIf(const onf::If &choice) {
  out_.open(fmt::format("if ({})", expressions_.print(choice.condition)));
  printBranch(choice.condition, choice.then);
  if (!choice.otherwise.empty()) {
    out_.reopen("else");
    printBranch(negation(choice.condition), choice.otherwise);
  }
  out_.close();
}

void StatementPrinter::printBranch(Expr condition, const onf::Block &block) {
  scope_.nested([&] {
    if (block.size() != 1 || !std::holds_alternative<onf::Fail>(block.front())) {
      scope_.assume(condition);
    }
    print(block);
  });
}

} // namespace moa::codegen
