#include "compiler/codegen/c_kernel.h"

#include "compiler/codegen/c_function.h"
#include "compiler/codegen/c_statement.h"
#include "compiler/codegen/c_team.h"
#include "compiler/lower/entry.h"
#include "compiler/lower/repeats.h"
#include "compiler/onf/overflow.h"
#include "compiler/onf/statements.h"
#include "compiler/onf/workspace.h"
#include "compiler/symbolic/polynomial.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace moa::codegen {
namespace {

/// The exported function checks the call and lays out the workspace. A static one, whose pointers can be `restrict`,
/// does the work.
class CpuKernelPrinter {
public:
  CpuKernelPrinter(const onf::Kernel &kernel, const CInterface &interface, const Machine &machine, CLibrary &library)
      : kernel_(kernel), interface_(interface), library_(library), layout_(onf::layOutWorkspace(kernel, machine)),
        scope_(scopeOf(kernel.signature, interface)), printer_(library, scope_),
        maxThreads_(indexConstant(machine.maxThreads)) {
    for (const onf::Block *block : {&kernel.checks, &kernel.body}) {
      usage_.add(usageOf(*block));
    }
    if (kernel.teamSize) {
      teamSize_ = minimum(kernel.teamSize, maxThreads_);
    }
  }

  std::string print() {
    scope_.nested([&] { printWorkspaceFunction(); });
    printKernelFunction();
    return tasks_ + run_.text() + exported_.text();
  }

  std::string printAround(onf::WorkspaceLayout layout, const PrintWork &printWork) {
    layout_ = std::move(layout);
    scope_.nested([&] { printWorkspaceFunction(); });
    TeamArguments none;
    const std::string owned = openKernelFunction(variablesOfWork(), none);
    const std::string status = scope_.takeName("status");
    exported_.line(fmt::format("int {} = {};", status, statusName(Status::Ok)));
    printWork(status, scope_, exported_);
    if (!owned.empty()) {
      exported_.line(fmt::format("free({});", owned));
    }
    exported_.line(fmt::format("return {};", status));
    exported_.close();
    exported_.line("");
    return exported_.text();
  }

private:
  void printWorkspaceFunction() {
    exported_.open(workspacePrototype(interface_));
    if (onf::isEmpty(layout_)) {
      for (const CArgument &size : interface_.sizes) {
        exported_.line(fmt::format("(void){};", size.name));
      }
      exported_.line("return 0;");
    } else {
      returnIf(onf::hasNegativeSize(kernel_.signature), "0");
      for (const Size &size : kernel_.signature.sizes) {
        scope_.assume(lessEqual(indexConstant(0), size.variable));
      }
      const std::vector<Expr> lines{onf::sharedLines(layout_), onf::sliceLines(layout_), layout_.slices};
      returnIf(printLets({"too_large"}, {onf::mayOverflow(lines)}).front(), "SIZE_MAX");
      std::vector<std::string> arguments;
      for (const Expr count : printLets({"shared_lines", "slice_lines", "slices"}, lines)) {
        arguments.push_back(printer_.print(count));
      }
      arguments.push_back(std::to_string(layout_.alignment));
      exported_.line(exported_.list("return " + library_.helpers.use("workspace_bytes"), arguments) + ";");
    }
    exported_.close();
    exported_.line("");
  }

  /// Gives a name to each of `values` that is not constant, in the exported function.
  std::vector<Expr> printLets(const std::vector<std::string_view> &names, std::vector<Expr> values) {
    onf::Block lets;
    for (std::size_t position = 0; position < values.size(); ++position) {
      if (Expr &value = values[position]; !isConstant(value)) {
        const Expr variable = freshVariable(names[position], value.type());
        lets.emplace_back(onf::Let{variable, std::exchange(value, variable)});
      }
    }
    StatementPrinter(library_, scope_, exported_).print(onf::nameRepeats(std::move(lets)));
    return values;
  }

  /// Work that is too large to count keeps every thread busy.
  std::string printTeamSize() {
    if (!onf::isEmpty(layout_) && monotoneBound(kernel_.teamSize) == kernel_.teamSize) {
      // The workspace function has just computed this formula.
      return printer_.print(teamSize_);
    }
    const Expr isHuge = printLets({"is_huge"}, {onf::mayOverflow({teamSize_})}).front();
    return printer_.print(select(isHuge, onf::isEmpty(layout_) ? maxThreads_ : layout_.slices, teamSize_));
  }

  void returnIf(Expr condition, std::string_view result) {
    if (condition != boolConstant(false)) {
      exported_.open(fmt::format("if ({})", printer_.print(condition)));
      exported_.line(fmt::format("return {};", result));
      exported_.close();
    }
  }

  /// As far as the workspace's layout. Returns the name of the pointer to free, if there is one.
  std::string openKernelFunction(const std::vector<Expr> &variables, TeamArguments &team) {
    const onf::Block checks = onf::lowerEntryChecks(kernel_.signature);
    exported_.open(kernelPrototype(interface_));
    markUnusedArguments(checks, variables);
    StatementPrinter(library_, scope_, exported_).print(checks);
    scope_.setFacts(factsOf(kernel_.signature));
    return onf::isEmpty(layout_) ? "" : printAllocation(team);
  }

  void printKernelFunction() {
    const std::vector<Expr> variables = variablesOfWork();
    TeamArguments team;
    const std::string owned = openKernelFunction(variables, team);

    Captures captures = capturesOf({usage_.arrays, usage_.written, variables}, buffersOutsideRun(), printer_);
    if (teamSize_) {
      team.team = scope_.takeName("team");
      team.mostThreads = maxThreads_.integer();
      const std::string wanted = printTeamSize();
      exported_.line(fmt::format("const int {} = {}({});", team.team, library_.helpers.use("team"), wanted));
      captures.add("int", team.team);
    }
    if (!team.slices.empty()) {
      captures.add("uintptr_t", team.slices);
      exported_.line(
          fmt::format("const uintptr_t {} = (uintptr_t)({});", team.sliceBytes, printer_.print(sliceBytes())));
      captures.add("uintptr_t", team.sliceBytes);
    }
    const std::string function = "moa_run_" + interface_.entry.kernel;
    if (owned.empty()) {
      exported_.line(exported_.list("return " + function, captures.arguments) + ";");
    } else {
      const std::string status = scope_.takeName("status");
      exported_.line(exported_.list(fmt::format("const int {} = {}", status, function), captures.arguments) + ";");
      exported_.line(fmt::format("free({});", owned));
      exported_.line(fmt::format("return {};", status));
    }
    exported_.close();
    exported_.line("");

    // The arguments were widened on the way in.
    for (const Expr variable : variables) {
      scope_.bind(variable, scope_.nameOf(variable));
    }
    printRunFunction(function, captures.declarations, team);
  }

  [[nodiscard]] Expr sliceBytes() const { return onf::sliceLines(layout_) * layout_.alignment; }

  /// With the sizes that a team needs to find its buffers.
  [[nodiscard]] std::vector<Expr> variablesOfWork() const {
    std::vector<Expr> variables = usage_.variables;
    for (const onf::TaskStorage &task : layout_.tasks) {
      for (const onf::Buffer &buffer : teamSize_ ? task.sliced : std::vector<onf::Buffer>()) {
        std::ranges::copy(onf::linesOf(buffer, layout_).freeVariables(), std::back_inserter(variables));
      }
    }
    std::ranges::sort(variables, ExprOrder{});
    variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
    return variables;
  }

  [[nodiscard]] std::vector<onf::Buffer> buffersOutsideRun() const {
    std::vector<onf::Buffer> buffers;
    for (const onf::TaskStorage &task : layout_.tasks) {
      std::ranges::copy(task.local, std::back_inserter(buffers));
      if (teamSize_) {
        std::ranges::copy(task.sliced, std::back_inserter(buffers));
      }
    }
    return buffers;
  }

  void markUnusedArguments(const onf::Block &checks, std::vector<Expr> variables) {
    std::ranges::copy(onf::freeVariablesOf(checks), std::back_inserter(variables));
    const std::vector<std::string> &arrays = usage_.arrays;
    for (std::size_t position = 0; position < interface_.parameters.size(); ++position) {
      const Parameter &parameter = kernel_.signature.parameters[position];
      const bool isUsed =
          isPassedByValue(parameter)
              ? std::ranges::count(variables, namedVariable(parameter.name, valueType(parameter.type))) > 0
              : std::ranges::count(arrays, parameter.name) > 0;
      if (!isUsed) {
        exported_.line(fmt::format("(void){};", interface_.parameters[position].name));
      }
    }
    if (onf::isEmpty(layout_)) {
      exported_.line(fmt::format("(void){};", interface_.workspace.name));
    }
  }

  /// Returns the name of the pointer to free.
  std::string printAllocation(TeamArguments &team) {
    const std::string &workspace = interface_.workspace.name;
    const std::string bytes = scope_.takeName("bytes");
    std::string owned = scope_.takeName("owned");
    const std::string next = scope_.takeName(teamSize_ ? "slices" : "next");
    std::vector<std::string> sizes;
    std::ranges::transform(interface_.sizes, std::back_inserter(sizes), &CArgument::name);
    exported_.line(exported_.list(fmt::format("const size_t {} = {}", bytes, interface_.entry.workspace), sizes) + ";");
    exported_.line(fmt::format("void *{} = NULL;", owned));
    exported_.open(fmt::format("if ({0} == SIZE_MAX || ({0} > 0 && !{1} && !({1} = {2} = malloc({0}))))", bytes,
                               workspace, owned));
    exported_.line(fmt::format("return {};", statusName(Status::NoMemory)));
    exported_.close();
    exported_.line(fmt::format("uintptr_t {0} = ((uintptr_t){1} + {2}) & ~(uintptr_t){2};", next, workspace,
                               layout_.alignment - 1));
    const bool isSerial = !teamSize_ && !layout_.tasks.empty();
    carveBuffers(isSerial ? layout_.tasks.front().sliced : layout_.shared, layout_, next, library_, scope_, exported_);
    if (teamSize_ && std::ranges::any_of(layout_.tasks, [](const auto &task) { return !task.sliced.empty(); })) {
      team.slices = next;
      team.sliceBytes = scope_.takeName("slice_bytes");
    }
    return owned;
  }

  void printRunFunction(const std::string &function, std::vector<std::string> parameters, const TeamArguments &team) {
    if (parameters.empty()) {
      parameters.emplace_back("void");
    }
    run_.open(run_.list("static int " + function, parameters));
    if (teamSize_) {
      StatementPrinter(library_, scope_, run_).print(kernel_.checks);
      tasks_ = printTeamBody(kernel_.body, layout_, interface_.entry.kernel, team, library_, scope_, run_);
    } else {
      onf::Block work = kernel_.checks;
      onf::append(work, kernel_.body);
      defineLocalBuffers(layout_.tasks.front().local, work, layout_, scope_, run_);
      StatementPrinter(library_, scope_, run_).print(work);
    }
    run_.line(fmt::format("return {};", statusName(Status::Ok)));
    run_.close();
    run_.line("");
  }

  const onf::Kernel &kernel_;
  const CInterface &interface_;
  CLibrary &library_;
  onf::WorkspaceLayout layout_;
  CScope scope_;
  ExpressionPrinter printer_;
  /// By the checks and the body.
  Usage usage_;
  Expr maxThreads_;
  /// At most the number of slices. Unset for serial code.
  Expr teamSize_;
  std::string tasks_;
  CodeWriter run_;
  CodeWriter exported_;
};

} // namespace

std::string printKernel(const onf::Kernel &kernel, const CInterface &interface, const Machine &machine,
                        CLibrary &library) {
  return CpuKernelPrinter(kernel, interface, machine, library).print();
}

std::string printEntryPoints(const onf::Kernel &kernel, const CInterface &interface, onf::WorkspaceLayout layout,
                             CLibrary &library, const PrintWork &printWork) {
  return CpuKernelPrinter(kernel, interface, {}, library).printAround(std::move(layout), printWork);
}

} // namespace moa::codegen
