#include "compiler/codegen/c_team.h"

#include "compiler/codegen/c_function.h"
#include "compiler/codegen/c_statement.h"
#include "compiler/onf/statements.h"
#include "compiler/support/error.h"

#include <fmt/core.h>

#include <unordered_set>

namespace moa::codegen {
namespace {

/// Finds the loops after which a thread does nothing more, so that the end of the region is their barrier.
void findFinalLoops(const onf::Block &block, std::unordered_set<const onf::Loop *> &loops) {
  if (block.empty()) {
    return;
  }
  if (const auto *loop = std::get_if<onf::Loop>(&block.back())) {
    loops.insert(loop);
  } else if (const auto *choice = std::get_if<onf::If>(&block.back())) {
    findFinalLoops(choice->then, loops);
    findFinalLoops(choice->otherwise, loops);
  }
}

class TeamPrinter final : public StatementPrinter {
public:
  TeamPrinter(const onf::WorkspaceLayout &layout, const std::string &kernelName, CLibrary &library, CScope &scope,
              CodeWriter &out)
      : StatementPrinter(library, scope, out), layout_(layout), kernelName_(kernelName) {}

  void printAlone(const onf::Block &body, const TeamArguments &arguments) {
    slice_ = arguments.slices;
    print(body);
  }

  void printRegion(const onf::Block &body, const TeamArguments &arguments) {
    team_ = arguments.team;
    nextTask_ = 0;
    findFinalLoops(body, finalLoops_);
    if (hasUnevenLoop_) {
      // Whole cache lines, since every thread writes them.
      const std::size_t perLine = layout_.alignment / sizeof(std::int64_t);
      claimed_ = scope().takeName("claimed");
      out().line(fmt::format("MOA_ALIGNED({}) int64_t {}[{}] = {{0}};", layout_.alignment, claimed_,
                             (layout_.tasks.size() + perLine - 1) / perLine * perLine));
    }
    out().directive(fmt::format("#pragma omp parallel num_threads(MOA_REGION({}, {}))", team_, arguments.mostThreads));
    out().open();
    if (hasUnevenLoop_ || !arguments.slices.empty()) {
      thread_ = scope().takeName("thread");
      out().line(fmt::format("const int {} = omp_get_thread_num();", thread_));
    }
    if (!arguments.slices.empty()) {
      slice_ = scope().takeName("slice");
      out().line(fmt::format("const uintptr_t {} = {} + (uintptr_t){} * {};", slice_, arguments.slices, thread_,
                             arguments.sliceBytes));
    }
    print(body);
    out().close();
  }

  [[nodiscard]] const std::string &taskFunctions() const { return tasks_.text(); }

private:
  void printLoop(const onf::Loop &loop) override {
    if (loop.kind != onf::LoopKind::Threads) {
      StatementPrinter::printLoop(loop);
      return;
    }
    const onf::TaskStorage &storage = layout_.tasks.at(nextTask_++);
    const std::string function = fmt::format("moa_task{}_{}", nextTask_, kernelName_);
    const bool isInRegion = !team_.empty();
    hasUnevenLoop_ = hasUnevenLoop_ || !loop.isEven;
    scope().nested([&] {
      if (isInRegion) {
        openSharedLoop(loop);
      } else {
        openLoop(loop);
      }
      if (!storage.sliced.empty()) {
        const std::string next = scope().takeName("next");
        out().line(fmt::format("uintptr_t {} = {};", next, slice_));
        carveBuffers(storage.sliced, layout_, next, library(), scope(), out());
      }
      // The call is printed twice: for one thread, and in the parallel region.
      if (!isInRegion) {
        usage_.push_back(usageOf(loop.body));
      }
      const Captures captures = capturesOf(usage_.at(nextTask_ - 1), storage.local, expressions());
      out().line(out().list(function, captures.arguments) + ";");
      out().close();
      if (!isInRegion) {
        defineTask(function, captures, loop, storage);
      }
    });
    if (isInRegion && !loop.isEven && !finalLoops_.contains(&loop)) {
      out().directive("#pragma omp barrier");
    }
  }

  /// The region may have more threads than the team. Those have no slice of the workspace, and must get no task.
  void openSharedLoop(const onf::Loop &loop) {
    ensure(isConstant(loop.begin, 0) && loop.step == 1, "tasks are counted from 0");
    const std::string count = expressions().printBound(loop.end);
    if (loop.isEven) {
      out().directive(fmt::format("#pragma omp for schedule(static, MOA_SHARE({}, {})){}", count, team_,
                                  finalLoops_.contains(&loop) ? " nowait" : ""));
      openLoop(loop);
      return;
    }
    const std::string task = scope().declare(loop);
    out().open(fmt::format("while ({} < {})", thread_, team_));
    out().line(fmt::format("int64_t {};", task));
    out().directive("#pragma omp atomic capture");
    out().line(fmt::format("{} = {}[{}]++;", task, claimed_, nextTask_ - 1));
    out().line(fmt::format("if ({} >= {}) break;", task, count));
  }

  void defineTask(const std::string &function, Captures captures, const onf::Loop &loop,
                  const onf::TaskStorage &storage) {
    if (captures.declarations.empty()) {
      captures.declarations.emplace_back("void");
    }
    tasks_.open(tasks_.list("MOA_TASK static void " + function, captures.declarations));
    defineLocalBuffers(storage.local, loop.body, layout_, scope(), tasks_);
    StatementPrinter(library(), scope(), tasks_).print(loop.body);
    tasks_.close();
    tasks_.line("");
  }

  const onf::WorkspaceLayout &layout_;
  const std::string &kernelName_;
  CodeWriter tasks_;
  std::string slice_;
  /// C names that only the region has: the team's size, the thread's number, and each loop's count of tasks begun.
  std::string team_;
  std::string thread_;
  std::string claimed_;
  bool hasUnevenLoop_ = false;
  std::size_t nextTask_ = 0;
  std::vector<Usage> usage_;
  std::unordered_set<const onf::Loop *> finalLoops_;
};

} // namespace

std::string printTeamBody(const onf::Block &body, const onf::WorkspaceLayout &layout, const std::string &kernelName,
                          const TeamArguments &arguments, CLibrary &library, CScope &scope, CodeWriter &out) {
  TeamPrinter printer(layout, kernelName, library, scope, out);
  out.open(fmt::format("if ({} < 2)", arguments.team));
  scope.nested([&] { printer.printAlone(body, arguments); });
  out.line("return MOA_OK;");
  out.close();
  out.directive("#ifdef _OPENMP");
  scope.nested([&] { printer.printRegion(body, arguments); });
  if (!arguments.slices.empty()) {
    out.directive("#else");
    out.line(fmt::format("(void){};", arguments.sliceBytes));
  }
  out.directive("#endif");
  return printer.taskFunctions();
}

} // namespace moa::codegen
