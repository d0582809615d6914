#include "compiler/codegen/gpu/device.h"
#include "compiler/codegen/gpu/fortran_scope.h"
#include "compiler/lower/gpu/shared_memory.h"
#include "compiler/onf/intrinsics.h"
#include "compiler/onf/statements.h"
#include "compiler/support/overloaded.h"

#include <algorithm>
#include <utility>

namespace moa::codegen {

std::string FortranScope::text() const {
  constexpr std::size_t namesPerDeclaration = 64;
  std::map<std::string, std::vector<std::vector<std::string>>> declarations;
  for (const Expr local : locals_) {
    auto &lists = declarations[fortranType(local.type())];
    (lists.empty() || lists.back().size() == namesPerDeclaration ? lists.emplace_back() : lists.back())
        .push_back(variables_.at(local));
  }
  Lines lines = body_.blank();
  for (const auto &[type, lists] : declarations) {
    for (const std::vector<std::string> &names : lists) {
      lines.line(type + " :: " + commaSeparated(names));
    }
  }
  return lines.text() + "\n" + body_.text();
}

void FortranScope::printChecks(const onf::Block &checks, const std::string &status) {
  variables_[status_] = status;
  print(checks);
}

void FortranScope::printDeviceWork(const std::string &status) {
  std::string data;
  for (const DataClause &moved : dataClausesOf(kernel_)) {
    data += clause(moved.name, moved.arrays);
  }
  if (!data.empty()) {
    body_.directive("acc data" + data);
  }
  isInData_ = true;
  printChecks(deviceWorkOf(kernel_, status_), status);
  if (!data.empty()) {
    body_.directive("acc end data");
  }
}

void FortranScope::print(const onf::Block &block) {
  const Overloaded printer{[&](const onf::Let &let) { printLet(let.variable, let.value); },
                           [&](const onf::Assign &assign) { printLet(assign.variable, assign.value); },
                           [&](const onf::Store &store) { printStore(store); },
                           [](const onf::Prefetch &) {},
                           [&](const onf::Loop &loop) { printLoop(loop); },
                           [&](const onf::If &branch) { printIf(branch); },
                           [&](const onf::Fail &fail) {
                             body_.line("{} = {}{}", variableName(status_), static_cast<int>(fail.status),
                                        isInData_ ? "" : "; return");
                           },
                           [&](const onf::Comment &comment) { body_.comment(comment.text); }};
  for (const onf::Statement &statement : block) {
    std::visit(printer, statement);
  }
}

void FortranScope::printLet(Expr variable, Expr value) {
  if (onf::intrinsics::isGamma(value)) {
    subscripts_[variable] = value;
    return;
  }
  const std::string text = printInteger(value);
  body_.line(variableName(variable) + " = " + text);
}

void FortranScope::printStore(const onf::Store &store) {
  const std::string value = narrowed(onf::storedTypeOf(kernel_, store.array), store.value);
  body_.line(element(store.array, store.offset) + " = " + value);
}

void FortranScope::printIf(const onf::If &branch) {
  for (const std::string &verdict : verdictsOf(branch)) {
    body_.directive("acc update" + clause("self", {verdict}));
  }
  body_.open("if ({}) then", print(branch.condition));
  print(branch.then);
  if (!branch.otherwise.empty()) {
    body_.between("else");
    print(branch.otherwise);
  }
  body_.close("end if");
}

std::string FortranScope::clause(std::string_view name, const std::vector<std::string> &arrays) const {
  std::vector<std::string> names;
  std::ranges::transform(arrays, std::back_inserter(names), [&](const auto &array) { return arrayName(array); });
  return names.empty() ? "" : fmt::format(" {}({})", name, commaSeparated(names));
}

std::string FortranScope::directiveOf(const onf::Loop &loop, std::span<const Expr> ownLocals) {
  // The counter of a DO loop is private already.
  std::set<Expr, ExprOrder> locals(ownLocals.begin(), ownLocals.end());
  onf::forEachStatement(loop.body, [&](const onf::Statement &statement) {
    if (const auto *inner = std::get_if<onf::Loop>(&statement)) {
      locals.erase(inner->index);
    }
  });
  std::vector<std::string> privates;
  std::ranges::transform(locals, std::back_inserter(privates), [&](Expr local) { return variableName(local); });
  std::string text = "acc loop vector";
  if (loop.kind == onf::LoopKind::Gangs) {
    std::vector<std::string> shared = onf::arraysUsedBy(loop.body);
    for (const onf::Buffer &buffer : onf::gangBuffersOf(kernel_, loop.body)) {
      privates.push_back(arrayName(buffer.name));
      std::erase(shared, buffer.name);
    }
    text = launchDirective(gangNestOf(loop).size(), lanes_) + clause("present", shared);
  }
  for (const onf::LaneReduction &reduction : loop.reductions) {
    text += reductionClause(reduction.reducer, variableName(reduction.variable), Language::Fortran);
  }
  return privates.empty() ? text : fmt::format("{} private({})", text, commaSeparated(privates));
}

/// The directive lists the locals of the loop, so it is written after what it stands before.
void FortranScope::printLoop(const onf::Loop &loop) {
  const bool isLaunch = loop.kind == onf::LoopKind::Gangs;
  const std::vector<const onf::Loop *> nest = isLaunch ? gangNestOf(loop) : std::vector{&loop};
  Lines inside = body_.blank();
  for (const onf::Loop *level : nest) {
    const std::string first = printInteger(level->begin);
    const std::string last = printInteger(level->end - 1);
    inside.open("do {} = {}, {}{}", variableName(level->index), first, last,
                level->step == 1 ? "" : fmt::format(", {}", level->step));
  }
  const std::size_t localsBefore = locals_.size();
  const bool wasOnDevice = std::exchange(isOnDevice_, isOnDevice_ || isLaunch);
  std::swap(body_, inside);
  print(nest.back()->body);
  std::ranges::for_each(nest, [&](const onf::Loop *) { body_.close("end do"); });
  std::swap(body_, inside);
  isOnDevice_ = wasOnDevice;
  if (loop.kind != onf::LoopKind::Serial) {
    body_.directive(directiveOf(loop, std::span(locals_).subspan(localsBefore)));
  } else if (isOnDevice_) {
    body_.directive("acc loop seq");
  }
  body_.append(inside.text());
}

} // namespace moa::codegen
