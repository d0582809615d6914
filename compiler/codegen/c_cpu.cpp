#include "compiler/codegen/c_kernel.h"
#include "compiler/support/parallel.h"
#include "compiler/symbolic/pool.h"

namespace moa::codegen {
namespace {

/// A C compiler's time grows faster than a function's length. So in a long function, each largest nest of loops or
/// branch of a middling length becomes a function of its own. The lengths are in statements.
constexpr int longFunction = 400;
constexpr int shortNest = 12;
constexpr int longNest = 200;
/// With more parallel loops than this, the branches around them become functions too, since many are then equal.
constexpr int manyLoops = 16;

struct Survey {
  int statements = 0;
  bool hasLoop = false;
  /// Whether it leaves the kernel, or assigns to a variable from outside.
  bool reachesOut = false;
};

Survey surveyOf(const onf::Block &block) {
  Survey survey;
  ExprSet own;
  onf::forEachStatement(block, [&](const onf::Statement &statement) {
    const auto *loop = std::get_if<onf::Loop>(&statement);
    const auto *assign = std::get_if<onf::Assign>(&statement);
    if (const auto *let = std::get_if<onf::Let>(&statement); let != nullptr && let->isMutable) {
      own.insert(let->variable);
    }
    ++survey.statements;
    survey.hasLoop |= loop != nullptr;
    survey.reachesOut |=
        std::holds_alternative<onf::Fail>(statement) || (assign != nullptr && !own.contains(assign->variable));
  });
  return survey;
}

/// The loops after which a thread does nothing more, so that the end of the region is their barrier.
void findFinalLoops(const onf::Block &block, std::vector<const onf::Loop *> &loops) {
  if (!block.empty()) {
    loops.push_back(std::get_if<onf::Loop>(&block.back()));
    if (const auto *choice = std::get_if<onf::If>(&block.back())) {
      findFinalLoops(choice->then, loops);
      findFinalLoops(choice->otherwise, loops);
    }
  }
}

/// The exported function calls `moa_run`, which has the checks. With a team, that has each thread call `moa_work`,
/// which calls a `moa_task` for each of the thread's tasks. Any team runs the same machine code, and so gives the same
/// bits.
class CpuPrinter final : public KernelPrinter {
public:
  CpuPrinter(const onf::Kernel &kernel, const CInterface &interface, const FileOptions &options)
      : KernelPrinter(kernel, interface, onf::layOutWorkspace(kernel, options.machine), options.target == "c"),
        maxThreads_(indexConstant(options.machine.maxThreads)) {}

private:
  void printWork(const std::string &status, const std::string &next) override {
    if (kernel_.teamSize) {
      printTeamSize(next);
    } else {
      carve(layout_.tasks.front().sliced, next);
    }
    const auto printRun = [&] {
      if (kernel_.teamSize) {
        print(kernel_.checks);
        printRegion();
      } else {
        printWithBuffers({&kernel_.checks, &kernel_.body}, layout_.tasks.front());
      }
      out_.line("return MOA_OK;");
    };
    const std::string call = callOf("static int", [&] { return "moa_run_" + interface_.entry.kernel; }, printRun);
    out_.line("const int {} = {};", status, call);
  }

  /// Declares `team_`, and where the threads' slices of the workspace lie.
  void printTeamSize(const std::string &next) {
    const Expr size = minimum(kernel_.teamSize, maxThreads_);
    // Work that is too large to count keeps every thread busy. The workspace function has counted a monotone formula.
    const bool isCounted = !onf::isEmpty(layout_) && monotoneBound(kernel_.teamSize) == kernel_.teamSize;
    const Expr isHuge = isCounted ? boolConstant(false) : onf::mayOverflow({size});
    onf::Block block{onf::Let{team_, isConstant(isHuge, 0) ? size : maxThreads_, true}};
    if (!isConstant(isHuge, 0)) {
      const onf::Block most{onf::Assign{team_, layout_.slices}};
      block.emplace_back(
          onf::If{negation(isHuge), {onf::Assign{team_, size}}, onf::isEmpty(layout_) ? onf::Block() : most});
    }
    if (!isConstant(onf::sliceLines(layout_), 0)) {
      block.emplace_back(onf::Let{sliceBytes_, onf::sliceLines(layout_) * layout_.alignment});
      out_.line("int8_t *const {} = (int8_t *){};", scope_.declareArray(slices_, Type::I8), next);
    }
    print(onf::nameRepeats(std::move(block)));
    out_.line("{0} = moa_team({0});", expressions_.print(team_));
  }

  void printRegion() {
    const auto claims = [](const onf::Loop *loop) { return loop->kind == onf::LoopKind::Threads && !loop->isEven; };
    if (std::ranges::any_of(onf::statementsIn<onf::Loop>(kernel_.body), claims)) {
      // Whole cache lines, since every thread writes them.
      defineOnStack({claimed_, Type::I64, indexConstant(std::ssize(layout_.tasks))}, " = {0}");
    }
    findFinalLoops(kernel_.body, finalLoops_);
    const auto name = [&] { return "moa_work_" + interface_.entry.kernel; };
    const std::string call = callOf(apart, name, [&] {
      isSharingOut_ = true;
      print(kernel_.body);
    });
    const std::string team = expressions_.print(team_);
    out_.open("if ({} > 1)", team);
    out_.line("MOA_PARALLEL({}, {})", team, maxThreads_.integer());
    out_.line(call + ";");
    out_.between("} else");
    out_.line(call + ";");
    out_.close();
  }

  void defineOnStack(const onf::Buffer &buffer, std::string_view initialiser = "") {
    const std::int64_t bytes = std::max<std::int64_t>(onf::linesOf(buffer, layout_).integer(), 1) * layout_.alignment;
    out_.line("MOA_ALIGNED({}) {} {}[{}]{};", layout_.alignment, cTypeOf(buffer.type),
              scope_.declareArray(buffer.name, buffer.type), bytes / byteSize(buffer.type), initialiser);
  }

  void printWithBuffers(std::initializer_list<const onf::Block *> blocks, const onf::TaskStorage &storage) {
    std::ranges::for_each(storage.local, [&](const onf::Buffer &buffer) { defineOnStack(buffer); });
    for (const onf::Block *block : blocks) {
      isInLongFunction_ = surveyOf(*block).statements > longFunction;
      print(*block);
    }
    isInLongFunction_ = false;
    for (const onf::Buffer &buffer : storage.local) {
      if (!scope_.find(buffer.name).isRead) {
        out_.line("(void){};", scope_.find(buffer.name).name);
      }
    }
  }

  void printApart(std::string_view kind, int &count, const std::function<void()> &printBody) {
    const auto newName = [&] { return fmt::format("moa_{}{}_{}", kind, ++count, interface_.entry.kernel); };
    out_.line(callOf(apart, newName, printBody) + ";");
  }

  [[nodiscard]] bool goesApart(const onf::Block &block) const {
    const Survey survey = isInLongFunction_ && !hasVectorInScope_ ? surveyOf(block) : Survey();
    return survey.hasLoop && !survey.reachesOut && survey.statements >= shortNest && survey.statements <= longNest;
  }

  void printNest(const std::function<void()> &printBody) {
    isInLongFunction_ = false;
    printApart("nest", nests_, printBody);
    isInLongFunction_ = true;
  }

  void printBranch(const onf::Block &block) override {
    if (isSharingOut_ && std::ssize(layout_.tasks) > manyLoops) {
      printApart("step", steps_, [&] { print(block); });
    } else if (goesApart(block)) {
      printNest([&] { print(block); });
    } else {
      print(block);
    }
  }

  void printLoop(const onf::Loop &loop) override {
    const auto printSerially = [&] { StatementPrinter::printLoop(loop); };
    if (loop.kind == onf::LoopKind::Threads) {
      scope_.nested([&] { printTasks(loop); });
    } else if (!goesApart(loop.body)) {
      printSerially();
    } else if (const Expr runs = less(loop.begin, loop.end); isConstant(runs)) {
      printNest(printSerially);
    } else {
      // Many nests are for an edge that most sizes do not have.
      out_.open("if ({})", expressions_.print(runs));
      printNest(printSerially);
      out_.close();
    }
  }

  void printTasks(const onf::Loop &loop) {
    ensure(isConstant(loop.begin, 0) && loop.step == 1, "tasks are counted from 0");
    const std::size_t number = nextLoop_++;
    const onf::TaskStorage &storage = layout_.tasks.at(number);
    out_.open("");
    const std::string thread = scope_.takeName("thread");
    out_.line("const moa_thread {} = moa_this_thread({});", thread, expressions_.print(team_));
    if (!storage.sliced.empty()) {
      const std::string next = scope_.takeName("next");
      const std::string &slices = scope_.use(scope_.find(slices_), true);
      out_.line("uintptr_t {} = (uintptr_t){} + (uintptr_t){}.number * {};", next, slices, thread,
                expressions_.print(sliceBytes_));
      carve(storage.sliced, next);
    }
    const std::string count = printLets({"tasks"}, {loop.end}).front();
    const std::string task = scope_.declare(loop);
    if (loop.isEven) {
      out_.open("for (int64_t {0} = moa_share({1}, {2}, 0), {3} = moa_share({1}, {2}, 1); {0} < {3}; ++{0})", task,
                thread, count, scope_.takeName("end"));
    } else {
      const std::string &claimed = scope_.use(scope_.find(claimed_), true);
      out_.open("for (int64_t {0}; ({0} = moa_claim({1}, &{2}[{3}])) < {4};)", task, thread, claimed, number, count);
    }
    isSharingOut_ = false;
    printApart("task", tasks_, [&] { printWithBuffers({&loop.body}, storage); });
    isSharingOut_ = true;
    out_.close();
    if (std::ranges::count(finalLoops_, &loop) == 0) {
      out_.line("moa_wait_for_team({});", thread);
    }
    out_.close();
  }

  static constexpr std::string_view apart = "MOA_NOINLINE static void";
  Expr maxThreads_;
  Expr team_ = freshVariable("team");
  Expr sliceBytes_ = freshVariable("slice_bytes");
  /// No array of a spec has such a name. `claimed_` counts the tasks that each loop has begun.
  std::string slices_ = "all slices";
  std::string claimed_ = "claimed tasks";
  std::vector<const onf::Loop *> finalLoops_;
  std::size_t nextLoop_ = 0;
  int steps_ = 0;
  int tasks_ = 0;
  int nests_ = 0;
  bool isSharingOut_ = false;
  bool isInLongFunction_ = false;
};

} // namespace

GeneratedFiles generateC(const KernelList &kernels, const FileOptions &options) {
  const std::vector<CInterface> interfaces = interfacesOf(kernels.signatures);
  std::vector<std::string> functions(interfaces.size());
  runInParallel(functions.size(), [&](std::size_t position) {
    const PoolBranch branch;
    const onf::Kernel kernel = kernels.loopsOf(position);
    functions[position] = CpuPrinter(kernel, interfaces[position], options).printFunctions();
  });
  return filesInC(kernels.signatures, functions, options);
}

} // namespace moa::codegen
