#include "compiler/codegen/gpu/openacc.h"

#include "compiler/codegen/c_interface.h"
#include "compiler/codegen/c_kernel.h"
#include "compiler/codegen/c_statement.h"
#include "compiler/codegen/gpu/device.h"
#include "compiler/lower/gpu/shared_memory.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

namespace moa::codegen {
namespace {

constexpr std::string_view noFusingByClang =
    R"(/* Some flags that no macro shows make Clang fuse products despite that pragma, unless they may trap. */
#ifdef __clang__
#pragma clang fp exceptions(maytrap)
#endif

)";

constexpr std::string_view withoutOpenAcc = R"(/* Without OpenACC this file is correct and serial. */
#if !defined(_OPENACC) && defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunknown-pragmas"
#endif

)";

constexpr std::string_view overlappingInputs =
    R"(/* A device refuses two arrays that overlap in part, so inputs that overlap go there as one span of bytes. */
typedef struct {
  uintptr_t first, bytes, alignment;
  bool is_joined;
} moa_span;

static void moa_join_spans(moa_span *spans, int count) {
  for (moa_span *a = spans; a < spans + count; ++a) {
    for (moa_span *b = spans; b < a; ++b) {
      const uintptr_t first = a->first < b->first ? a->first : b->first;
      const uintptr_t end = a->first + a->bytes > b->first + b->bytes ? a->first + a->bytes : b->first + b->bytes;
      if (a->bytes > 0 && b->bytes > 0 && end - first < a->bytes + b->bytes) {
        *a = (moa_span){first, end - first, a->alignment > b->alignment ? a->alignment : b->alignment, true};
        *b = (moa_span){0, 0, 1, false};
      }
    }
  }
}

static void moa_map_spans(const moa_span *spans, int count, bool enters) {
  for (const moa_span *span = spans; span < spans + count; ++span) {
    const uintptr_t bytes = span->bytes + span->first % span->alignment;
    const char *const start = (const char *)(span->first + span->bytes - bytes);
    (void)start;
    if (span->is_joined && enters) {
#pragma acc enter data copyin(start[0:bytes])
    } else if (span->is_joined) {
#pragma acc exit data delete(start[0:bytes])
    }
  }
}

)";

class OpenAccPrinter final : public StatementPrinter {
public:
  OpenAccPrinter(const onf::Kernel &kernel, const Machine &machine, CLibrary &library, CScope &scope, CodeWriter &out)
      : StatementPrinter(library, scope, out), kernel_(kernel), machine_(machine) {}

  /// The checks and the body, inside the data construct that they need. `status` is a variable that holds 0.
  void printWork(const std::string &status) {
    const std::string spans = printSpans();
    printDataDirective();
    out().open();
    scope().nested([&] { printChecks(status); });
    if (kernel_.checks.empty()) {
      print(kernel_.body);
    } else {
      out().open(fmt::format("if ({} == {})", status, statusName(Status::Ok)));
      print(kernel_.body);
      out().close();
    }
    out().close();
    if (!spans.empty()) {
      out().line(fmt::format("moa_map_spans({}, false);", spans));
    }
  }

private:
  /// Puts the inputs that overlap on the device. Returns the arguments that name their spans, if there are any.
  std::string printSpans() {
    const std::vector<Parameter> inputs = inputsThatMayOverlap(kernel_);
    if (inputs.empty()) {
      return "";
    }
    const std::string name = scope().takeName("spans");
    out().line(fmt::format("moa_span {}[] = {{", name));
    for (const Parameter &input : inputs) {
      out().line(fmt::format("    {{(uintptr_t){0}, (uintptr_t)({1}) * {2}, {2}, false}}{3}",
                             scope().nameOfArray(input.name), lengthOf(input.name), byteSize(input.type),
                             &input == &inputs.back() ? "};" : ","));
    }
    std::string spans = fmt::format("{}, {}", name, inputs.size());
    out().line(fmt::format("moa_join_spans({});", spans));
    out().line(fmt::format("moa_map_spans({}, true);", spans));
    return spans;
  }

  [[nodiscard]] std::string lengthOf(const std::string &array) const {
    const std::vector<Parameter> &parameters = kernel_.signature.parameters;
    const auto parameter = std::ranges::find(parameters, array, &Parameter::name);
    const Expr elements = parameter != parameters.end()
                              ? productOf(parameter->storage)
                              : std::ranges::find(kernel_.buffers, array, &onf::Buffer::name)->elements;
    return expressions().printBound(factsOf(kernel_.signature).simplify(maximum(indexConstant(0), elements)));
  }

  [[nodiscard]] std::string sectionOf(const std::string &array) const {
    return fmt::format("{}[0:{}]", scope().nameOfArray(array), lengthOf(array));
  }

  void printDataDirective() {
    constexpr std::size_t columns = 110;
    std::string line = "#pragma acc data";
    const std::vector<DataClause> clauses = dataClausesOf(kernel_);
    for (const DataClause &clause : clauses) {
      for (const std::string &array : clause.arrays) {
        const std::string item = fmt::format(" {}({})", clause.name, sectionOf(array));
        if (line.size() + item.size() > columns) {
          out().directive(std::exchange(line, "   ") + " \\");
        }
        line += item;
      }
    }
    if (!clauses.empty()) {
      out().directive(line);
    }
  }

  /// No branch may leave a data construct, so a failed check only sets the status.
  void printChecks(const std::string &status) {
    for (const onf::Statement &statement : kernel_.checks) {
      const auto *check = std::get_if<onf::If>(&statement);
      if (check == nullptr) {
        print({statement});
        continue;
      }
      for (const Expr verdict : collect(check->condition, Op::Load)) {
        out().directive(fmt::format("#pragma acc update self({})", sectionOf(verdict.name())));
      }
      out().open(fmt::format("if ({} == {} && {})", status, statusName(Status::Ok),
                             "(" + expressions().print(check->condition) + ")"));
      out().line(fmt::format("{} = {};", status, statusName(std::get<onf::Fail>(check->then.front()).status)));
      out().close();
    }
  }

  void printLoop(const onf::Loop &loop) override {
    if (loop.kind == onf::LoopKind::Gangs) {
      printLaunch(gangNestOf(loop));
      return;
    }
    static const std::map<Op, std::string_view> reducers = {{Op::Add, "+"},   {Op::Multiply, "*"}, {Op::Min, "min"},
                                                            {Op::Max, "max"}, {Op::And, "&&"},     {Op::Or, "||"}};
    std::string directive = loop.kind == onf::LoopKind::Lanes ? "#pragma acc loop vector" : "#pragma acc loop seq";
    for (const onf::LaneReduction &reduction : loop.reductions) {
      directive += fmt::format(" reduction({}:{})", reducers.at(reduction.reducer), scope().nameOf(reduction.variable));
    }
    out().directive(directive);
    StatementPrinter::printLoop(loop);
  }

  void printLaunch(const std::vector<const onf::Loop *> &nest) {
    out().directive(fmt::format("#pragma acc parallel loop gang{} vector_length({})",
                                nest.size() > 1 ? fmt::format(" collapse({})", nest.size()) : "", machine_.lanes));
    scope().nested([&] {
      std::ranges::for_each(nest, [&](const onf::Loop *loop) { openLoop(*loop); });
      for (const onf::Buffer &buffer : onf::gangBuffersOf(kernel_, nest.back()->body)) {
        out().line(fmt::format("{} {}[{}];", cTypeOf(buffer.type), scope().declareArray(buffer.name, buffer.type),
                               buffer.elements.integer()));
      }
      print(nest.back()->body);
      std::ranges::for_each(nest, [&](const onf::Loop *) { out().close(); });
    });
  }

  const onf::Kernel &kernel_;
  const Machine &machine_;
};

} // namespace

GeneratedFiles generateOpenAcc(const KernelList &kernels, const FileOptions &options) {
  const std::vector<Signature> &signatures = kernels.signatures;
  const std::vector<CInterface> interfaces = interfacesOf(signatures);
  CLibrary library{.callsLibmExactly = options.strict};
  std::string functions;
  bool joinsInputs = false;
  for (std::size_t position = 0; position < signatures.size(); ++position) {
    const onf::Kernel kernel = kernels.loopsOf(position);
    joinsInputs = joinsInputs || !inputsThatMayOverlap(kernel).empty();
    functions += printEntryPoints(kernel, interfaces[position], deviceWorkspaceOf(kernel, options.machine), library,
                                  [&](const std::string &status, CScope &scope, CodeWriter &out) {
                                    OpenAccPrinter(kernel, options.machine, library, scope, out).printWork(status);
                                  });
  }
  std::string source = sourcePreamble(interfaces, options);
  source += noContraction;
  source += noFusingByClang;
  source += withoutOpenAcc;
  source +=
      joinsInputs ? fmt::format("#ifndef MOA_HAS_SPANS\n#define MOA_HAS_SPANS\n{}#endif\n\n", overlappingInputs) : "";
  source += library.helpers.text("#pragma acc routine seq") + functions;
  source.pop_back();
  return {.source = std::move(source),
          .header = generateHeader(signatures, options),
          .manifest = generateManifest(signatures, options)};
}

} // namespace moa::codegen
