#include "compiler/codegen/gpu/openacc.h"

#include "compiler/codegen/c_interface.h"
#include "compiler/codegen/c_kernel.h"
#include "compiler/codegen/c_statement.h"
#include "compiler/codegen/gpu/device.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

namespace moa::codegen {
namespace {

constexpr std::string_view withoutOpenAcc = R"(/* Without OpenACC this file is correct and serial. */
#if !defined(_OPENACC) && defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunknown-pragmas"
#endif

)";

class OpenAccPrinter final : public StatementPrinter {
public:
  OpenAccPrinter(const onf::Kernel &kernel, const onf::Machine &machine, CLibrary &library, CScope &scope,
                 CodeWriter &out)
      : StatementPrinter(library, scope, out), kernel_(kernel), machine_(machine) {}

  /// The checks and the body, inside the data construct that they need. `status` is a variable that holds 0.
  void printWork(const std::string &status) {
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
  }

private:
  [[nodiscard]] std::string sectionOf(const std::string &array) const {
    const std::vector<Parameter> &parameters = kernel_.signature.parameters;
    const auto parameter = std::ranges::find(parameters, array, &Parameter::name);
    const Expr elements = parameter != parameters.end()
                              ? productOf(parameter->storage)
                              : std::ranges::find(kernel_.buffers, array, &onf::Buffer::name)->elements;
    const Expr length = factsOf(kernel_.signature).simplify(maximum(indexConstant(0), elements));
    return fmt::format("{}[0:{}]", scope().nameOfArray(array), expressions().printBound(length));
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
      for (const onf::Buffer &buffer : gangBuffersOf(kernel_, nest.back()->body)) {
        out().line(fmt::format("{} {}[{}];", cTypeOf(buffer.type), scope().declareArray(buffer.name, buffer.type),
                               buffer.elements.integer()));
      }
      print(nest.back()->body);
      std::ranges::for_each(nest, [&](const onf::Loop *) { out().close(); });
    });
  }

  const onf::Kernel &kernel_;
  const onf::Machine &machine_;
};

} // namespace

GeneratedFiles generateOpenAcc(const KernelList &kernels, const FileOptions &options) {
  const std::vector<Signature> &signatures = kernels.signatures;
  const std::vector<CInterface> interfaces = interfacesOf(signatures);
  CLibrary library{.callsLibmExactly = options.strict};
  std::string functions;
  for (std::size_t position = 0; position < signatures.size(); ++position) {
    const onf::Kernel kernel = kernels.loopsOf(position);
    functions += printEntryPoints(kernel, interfaces[position], deviceWorkspaceOf(kernel, options.machine), library,
                                  [&](const std::string &status, CScope &scope, CodeWriter &out) {
                                    OpenAccPrinter(kernel, options.machine, library, scope, out).printWork(status);
                                  });
  }
  std::string source = sourcePreamble(interfaces, options);
  source += options.strict ? noContraction : "";
  source += withoutOpenAcc;
  source += library.helpers.text("#pragma acc routine seq") + functions;
  source.pop_back();
  return {.source = std::move(source),
          .header = generateHeader(signatures, options),
          .manifest = generateManifest(signatures, options)};
}

} // namespace moa::codegen
