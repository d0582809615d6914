#pragma once

#include "compiler/codegen/gpu/device.h"
#include "compiler/codegen/gpu/fortran_scope.h"
#include "compiler/support/overloaded.h"

namespace moa::codegen {

/// Prints ONF statements into the body of a procedure.
class FortranStatements {
public:
  FortranStatements(const onf::Kernel &kernel, FortranScope &scope, std::int64_t lanes, std::string status)
      : kernel_(kernel), scope_(scope), body_(scope.body()), lanes_(lanes), status_(std::move(status)) {}

  /// A Fail in it sets the variable `status` and returns.
  void print(const onf::Block &block) {
    const Overloaded printer{[&](const onf::Let &let) { scope_.printLet(let.variable, let.value); },
                             [&](const onf::Assign &assign) { scope_.printLet(assign.variable, assign.value); },
                             [&](const onf::Store &store) { printStore(store); },
                             [](const onf::Prefetch &) {},
                             [&](const onf::Loop &loop) { printLoop(loop); },
                             [&](const onf::If &branch) { printIf(branch); },
                             [&](const onf::Fail &fail) {
                               body_.line("{} = {}{}", status_, static_cast<int>(fail.status),
                                          isInData_ ? "" : "; return");
                             },
                             [&](const onf::Comment &comment) { body_.comment(comment.text); }};
    for (const onf::Statement &statement : block) {
      std::visit(printer, statement);
    }
  }

  /// The kernel's checks and body, inside the data construct that they need.
  void printDeviceWork() {
    std::string data;
    for (const DataClause &moved : dataClausesOf(kernel_)) {
      data += clause(moved.name, moved.arrays);
    }
    if (!data.empty()) {
      body_.directive("acc data" + data);
    }
    isInData_ = true;
    print(deviceWorkOf(kernel_, scope_.variableCalled(status_)));
    if (!data.empty()) {
      body_.directive("acc end data");
    }
  }

private:
  void printStore(const onf::Store &store) {
    const std::string value = scope_.narrowed(onf::storedTypeOf(kernel_, store.array), store.value);
    body_.line(scope_.element(store.array, store.offset) + " = " + value);
  }

  void printIf(const onf::If &branch) {
    for (const std::string &verdict : verdictsOf(branch)) {
      body_.directive("acc update" + clause("self", {verdict}));
    }
    body_.open("if ({}) then", scope_.print(branch.condition));
    print(branch.then);
    if (!branch.otherwise.empty()) {
      body_.between("else");
      print(branch.otherwise);
    }
    body_.close("end if");
  }

  /// The directive lists the locals of the loop, so it is written after what it stands before.
  void printLoop(const onf::Loop &loop) {
    const bool isLaunch = loop.kind == onf::LoopKind::Gangs;
    const std::vector<const onf::Loop *> nest = isLaunch ? gangNestOf(loop) : std::vector{&loop};
    Lines inside = body_.blank();
    for (const onf::Loop *level : nest) {
      const std::string first = scope_.printInteger(level->begin);
      const std::string last = scope_.printInteger(level->end - 1);
      inside.open("do {} = {}, {}{}", scope_.variableName(level->index), first, last,
                  level->step == 1 ? "" : fmt::format(", {}", level->step));
    }
    const std::size_t localsBefore = scope_.locals().size();
    const bool wasOnDevice = std::exchange(isOnDevice_, isOnDevice_ || isLaunch);
    std::swap(body_, inside);
    print(nest.back()->body);
    std::ranges::for_each(nest, [&](const onf::Loop *) { body_.close("end do"); });
    std::swap(body_, inside);
    isOnDevice_ = wasOnDevice;
    if (loop.kind != onf::LoopKind::Serial) {
      body_.directive(directiveOf(loop, std::span(scope_.locals()).subspan(localsBefore)));
    } else if (isOnDevice_) {
      body_.directive("acc loop seq");
    }
    body_.append(inside.text());
  }

  std::string directiveOf(const onf::Loop &loop, std::span<const Expr> ownLocals) {
    // The counter of a DO loop is private already.
    std::set<Expr, ExprOrder> locals(ownLocals.begin(), ownLocals.end());
    for (const onf::Loop *inner : onf::statementsIn<onf::Loop>(loop.body)) {
      locals.erase(inner->index);
    }
    std::vector<std::string> privates = mapped(locals, [&](Expr local) { return scope_.variableName(local); });
    std::string text = "acc loop vector";
    if (loop.kind == onf::LoopKind::Gangs) {
      std::vector<std::string> shared = onf::arraysUsedBy(loop.body);
      for (const onf::Buffer &buffer : onf::gangBuffersOf(kernel_, loop.body)) {
        privates.push_back(scope_.arrayName(buffer.name));
        std::erase(shared, buffer.name);
      }
      text = launchDirective(gangNestOf(loop).size(), lanes_) + clause("present", shared);
    }
    for (const onf::LaneReduction &reduction : loop.reductions) {
      text += reductionClause(reduction.reducer, scope_.variableName(reduction.variable), Language::Fortran);
    }
    return privates.empty() ? text : fmt::format("{} private({})", text, commaSeparated(privates));
  }

  [[nodiscard]] std::string clause(std::string_view name, const std::vector<std::string> &arrays) const {
    const auto nameOf = [&](const std::string &array) { return scope_.arrayName(array); };
    return arrays.empty() ? "" : fmt::format(" {}({})", name, commaList(arrays, nameOf));
  }

  const onf::Kernel &kernel_;
  FortranScope &scope_;
  Lines &body_;
  std::int64_t lanes_;
  std::string status_;
  bool isInData_ = false;
  bool isOnDevice_ = false;
};

} // namespace moa::codegen
