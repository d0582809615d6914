#include "compiler/codegen/c_kernel.h"
#include "compiler/codegen/gpu/device.h"
#include "compiler/lower/gpu/lower.h"

namespace moa::codegen {
namespace {

class OpenAccPrinter final : public KernelPrinter {
public:
  OpenAccPrinter(const onf::Kernel &kernel, const CInterface &interface, const FileOptions &options)
      : KernelPrinter(kernel, interface, deviceWorkspaceOf(kernel, options.machine), options.strict),
        lanes_(options.machine.lanes) {}

private:
  void printWork(const std::string &status, const std::string &) override {
    out_.line("int {} = MOA_OK;", status);
    scope_.bind(status_, status, status_.type());
    const std::string spans = printSpans();
    std::string data;
    for (const DataClause &clause : dataClausesOf(kernel_)) {
      for (const std::string &array : clause.arrays) {
        data += fmt::format(" {}({})", clause.name, sectionOf(array));
      }
    }
    if (!data.empty()) {
      out_.directive("acc data" + data);
    }
    out_.open("");
    isInData_ = true;
    print(deviceWorkOf(kernel_, status_));
    out_.close();
    if (!spans.empty()) {
      out_.line("moa_map_spans({}, false);", spans);
    }
  }

  /// Puts the inputs that overlap on the device. Returns the arguments that name their spans, if there are any.
  std::string printSpans() {
    const std::vector<Parameter> inputs = inputsThatMayOverlap(kernel_);
    if (inputs.empty()) {
      return "";
    }
    const std::string name = scope_.takeName("spans");
    out_.open("moa_span {}[] =", name);
    for (const Parameter &input : inputs) {
      out_.line("{{(uintptr_t){0}, (uintptr_t)({1}) * {2}, {2}, false}},", scope_.find(input.name).name,
                lengthOf(input.name), byteSize(input.type));
    }
    out_.close("};");
    std::string spans = fmt::format("{}, {}", name, inputs.size());
    out_.line("moa_join_spans({});", spans);
    out_.line("moa_map_spans({}, true);", spans);
    return spans;
  }

  std::string lengthOf(const std::string &array) {
    const std::vector<Parameter> &parameters = kernel_.signature.parameters;
    const auto parameter = std::ranges::find(parameters, array, &Parameter::name);
    const Expr elements = parameter != parameters.end()
                              ? productOf(parameter->storage)
                              : std::ranges::find(kernel_.buffers, array, &onf::Buffer::name)->elements;
    const Expr length = factsOf(kernel_.signature).simplify(maximum(indexConstant(0), elements));
    return expressions_.print(length, Binding::Sum);
  }

  std::string sectionOf(const std::string &array) {
    return fmt::format("{}[0:{}]", scope_.use(scope_.find(array)), lengthOf(array));
  }

  void printIf(const onf::If &choice) override {
    for (const std::string &verdict : verdictsOf(choice)) {
      out_.directive(fmt::format("acc update self({})", sectionOf(verdict)));
    }
    StatementPrinter::printIf(choice);
  }

  void printFail(const std::string &status) override {
    out_.line("{} {};", isInData_ ? scope_.find(status_).name + " =" : "return", status);
  }

  void printLoop(const onf::Loop &loop) override {
    if (loop.kind == onf::LoopKind::Gangs) {
      printLaunch(gangNestOf(loop));
      return;
    }
    std::string directive = loop.kind == onf::LoopKind::Lanes ? "acc loop vector" : "acc loop seq";
    for (const onf::LaneReduction &reduction : loop.reductions) {
      directive += reductionClause(reduction.reducer, scope_.find(reduction.variable).name, Language::C);
    }
    out_.directive(directive);
    StatementPrinter::printLoop(loop);
  }

  void printLaunch(const std::vector<const onf::Loop *> &nest) {
    out_.directive(launchDirective(nest.size(), lanes_));
    scope_.nested([&] {
      std::ranges::for_each(nest, [&](const onf::Loop *loop) { openLoop(*loop); });
      for (const onf::Buffer &buffer : onf::gangBuffersOf(kernel_, nest.back()->body)) {
        out_.line("{} {}[{}];", cTypeOf(buffer.type), scope_.declareArray(buffer.name, buffer.type),
                  buffer.elements.integer());
      }
      print(nest.back()->body);
      std::ranges::for_each(nest, [&](const onf::Loop *) { out_.close(); });
    });
  }

  std::int64_t lanes_;
  Expr status_ = freshVariable("status", Type::I32);
  /// No branch may leave the data construct, so a check that fails there only sets the status.
  bool isInData_ = false;
};

} // namespace

GeneratedFiles generateOpenAcc(const KernelList &kernels, const FileOptions &options) {
  std::vector<std::string> functions;
  for (const CInterface &interface : interfacesOf(kernels.signatures)) {
    const onf::Kernel kernel = kernels.loopsOf(functions.size());
    functions.push_back(OpenAccPrinter(kernel, interface, options).printFunctions());
  }
  return filesInC(kernels.signatures, functions, options);
}

} // namespace moa::codegen
