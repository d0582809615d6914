#include "compiler/codegen/gpu/fortran_statements.h"

#include "compiler/codegen/gpu/device.h"
#include "compiler/lower/gpu/shared_memory.h"
#include "compiler/onf/statements.h"
#include "compiler/support/overloaded.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace moa::codegen {

void FortranStatements::print(const onf::Block &block, FortranLines &lines) {
  for (const onf::Statement &statement : block) {
    std::visit(Overloaded{[&](const onf::Let &let) { scope_.printLet(let.variable, let.value, lines); },
                          [&](const onf::Assign &assign) { scope_.printLet(assign.variable, assign.value, lines); },
                          [&](const onf::Store &store) { scope_.printStore(store, lines); },
                          [](const onf::Prefetch &) {}, [&](const onf::Loop &loop) { printLoop(loop, lines); },
                          [&](const onf::If &branch) { printIf(branch, lines); },
                          [&](const onf::Fail &fail) {
                            lines.statement(fmt::format("{} = {}", status_, static_cast<int>(fail.status)));
                            lines.statement("return");
                          },
                          [&](const onf::Comment &comment) { lines.comment(comment.text); }},
               static_cast<const onf::Statement::variant &>(statement));
  }
}

void FortranStatements::printIf(const onf::If &branch, FortranLines &lines) {
  lines.open(fmt::format("if ({}) then", scope_.print(branch.condition, lines)));
  print(branch.then, lines);
  if (!branch.otherwise.empty()) {
    lines.between("else");
    print(branch.otherwise, lines);
  }
  lines.close("end if");
}

std::string FortranStatements::doStatement(const onf::Loop &loop, FortranLines &lines) {
  const std::string first = scope_.printInteger(loop.begin, lines);
  const std::string last = scope_.printInteger(loop.end - 1, lines);
  return fmt::format("do {} = {}, {}{}", scope_.variableName(loop.index), first, last,
                     loop.step == 1 ? "" : fmt::format(", {}", loop.step));
}

std::string FortranStatements::clause(std::string_view name, const std::vector<std::string> &arrays) const {
  std::vector<std::string> names;
  std::ranges::transform(arrays, std::back_inserter(names), [&](const auto &array) { return scope_.arrayName(array); });
  return names.empty() ? "" : fmt::format(" {}({})", name, commaSeparated(names));
}

std::string FortranStatements::directiveOf(const onf::Loop &loop, std::vector<std::string> privates) {
  static const std::map<Op, std::string_view> reducers = {{Op::Add, "+"},   {Op::Multiply, "*"}, {Op::Min, "min"},
                                                          {Op::Max, "max"}, {Op::And, ".and."},  {Op::Or, ".or."}};
  std::string text = "loop vector";
  if (loop.kind == onf::LoopKind::Gangs) {
    std::vector<std::string> shared = onf::arraysUsedBy(loop.body);
    for (const onf::Buffer &buffer : onf::gangBuffersOf(kernel_, loop.body)) {
      privates.push_back(scope_.arrayName(buffer.name));
      std::erase(shared, buffer.name);
    }
    const std::size_t depth = gangNestOf(loop).size();
    text = fmt::format("parallel loop gang{} vector_length({}){}", depth > 1 ? fmt::format(" collapse({})", depth) : "",
                       machine_.lanes, clause("present", shared));
  }
  for (const onf::LaneReduction &reduction : loop.reductions) {
    text += fmt::format(" reduction({}:{})", reducers.at(reduction.reducer), scope_.variableName(reduction.variable));
  }
  return privates.empty() ? text : fmt::format("{} private({})", text, commaSeparated(privates));
}

void FortranStatements::printLoop(const onf::Loop &loop, FortranLines &lines) {
  const bool isLaunch = loop.kind == onf::LoopKind::Gangs;
  const std::vector<const onf::Loop *> nest = isLaunch ? gangNestOf(loop) : std::vector{&loop};
  FortranLines inside(lines.depth());
  for (const onf::Loop *level : nest) {
    inside.open(doStatement(*level, lines));
  }
  const std::size_t localsBefore = scope_.locals().size();
  const bool wasOnDevice = std::exchange(onDevice_, onDevice_ || isLaunch);
  print(nest.back()->body, inside);
  onDevice_ = wasOnDevice;
  std::ranges::for_each(nest, [&](const onf::Loop *) { inside.close("end do"); });

  if (loop.kind != onf::LoopKind::Serial) {
    // The counter of a DO loop is private already.
    std::set<Expr, ExprOrder> privates(scope_.locals().begin() + static_cast<std::ptrdiff_t>(localsBefore),
                                       scope_.locals().end());
    onf::forEachStatement(loop.body, [&](const onf::Statement &statement) {
      if (const auto *inner = std::get_if<onf::Loop>(&statement)) {
        privates.erase(inner->index);
      }
    });
    std::vector<std::string> names;
    std::ranges::transform(privates, std::back_inserter(names), [&](Expr local) { return scope_.variableName(local); });
    lines.directive(directiveOf(loop, std::move(names)));
  } else if (onDevice_) {
    lines.directive("loop seq");
  }
  lines.append(inside.text());
}

void FortranStatements::printDeviceWork(FortranLines &lines) {
  std::string data;
  for (const DataClause &moved : dataClausesOf(kernel_)) {
    data += clause(moved.name, moved.arrays);
  }
  if (!data.empty()) {
    lines.directive("data" + data);
  }
  // No branch may leave a data construct, so a failed check only sets the status.
  for (const onf::Statement &statement : kernel_.checks) {
    const auto *check = std::get_if<onf::If>(&statement);
    if (check == nullptr) {
      print({statement}, lines);
      continue;
    }
    for (const Expr verdict : collect(check->condition, Op::Load)) {
      lines.directive("update" + clause("self", {verdict.name()}));
    }
    lines.statement(fmt::format("if ({0} == 0 .and. ({1})) {0} = {2}", status_, scope_.print(check->condition, lines),
                                static_cast<int>(std::get<onf::Fail>(check->then.front()).status)));
  }
  if (kernel_.checks.empty()) {
    print(kernel_.body, lines);
  } else {
    lines.open(fmt::format("if ({} == 0) then", status_));
    print(kernel_.body, lines);
    lines.close("end if");
  }
  if (!data.empty()) {
    lines.directive("end data");
  }
}

} // namespace moa::codegen
