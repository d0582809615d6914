#include "compiler/codegen/c_team.h"

#include "compiler/codegen/c_function.h"
#include "compiler/codegen/c_statement.h"
#include "compiler/onf/statements.h"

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
    isInRegion_ = true;
    nextTask_ = 0;
    findFinalLoops(body, finalLoops_);
    out().directive(fmt::format("#pragma omp parallel num_threads({})", arguments.team));
    out().open();
    if (!arguments.slices.empty()) {
      slice_ = scope().takeName("slice");
      out().line(fmt::format("const uintptr_t {} = {} + (uintptr_t)omp_get_thread_num() * {};", slice_,
                             arguments.slices, arguments.sliceBytes));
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
    if (isInRegion_) {
      out().directive(fmt::format("#pragma omp for schedule({}){}", loop.isEven ? "static" : "dynamic",
                                  finalLoops_.contains(&loop) ? " nowait" : ""));
    }
    scope().nested([&] {
      openLoop(loop);
      if (!storage.sliced.empty()) {
        const std::string next = scope().takeName("next");
        out().line(fmt::format("uintptr_t {} = {};", next, slice_));
        carveBuffers(storage.sliced, layout_, next, library(), scope(), out());
      }
      // The call is printed twice: for one thread, and in the parallel region.
      if (!isInRegion_) {
        usage_.push_back(usageOf(loop.body));
      }
      const Captures captures = capturesOf(usage_.at(nextTask_ - 1), storage.local, expressions());
      out().line(out().list(function, captures.arguments) + ";");
      out().close();
      if (!isInRegion_) {
        defineTask(function, captures, loop, storage);
      }
    });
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
  bool isInRegion_ = false;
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
