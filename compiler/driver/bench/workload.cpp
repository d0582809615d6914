#include "compiler/driver/bench/bench.h"

#include "compiler/analysis/traffic.h"
#include "compiler/dnf/reduce.h"
#include "runtime/structure.h"

namespace moa::driver {
namespace {

/// Counts each distinct operation once for every value of the indices that it depends on.
class FlopCounter {
public:
  FlopCounter(const Signature &signature, const Arguments &arguments)
      : environment_(environmentOf(signature, arguments)) {
    environment_.read = [&signature, &arguments](Expr load, std::span<const std::int64_t> index) {
      const auto position = static_cast<std::size_t>(
          std::ranges::find(signature.parameters, load.name(), &Parameter::name) - signature.parameters.begin());
      if (position >= arguments.inputs.size()) { // an extent that the kernel computes is taken to be as long as any
        return Scalar{.integer = arguments.sizes.empty() ? 1 : std::ranges::max(arguments.sizes)};
      }
      const runtime::Array &input = arguments.inputs[position];
      const std::optional<std::int64_t> offset = runtime::gamma(index, input.shape());
      return offset ? scalarOf(input.section(*offset, {})) : Scalar{};
    };
  }

  void add(const Definition &definition) {
    double elements = 1;
    for (const Range &range : definition.ranges) {
      elements *= enter(range.index, range.begin, range.end);
    }
    flops_[definition.body.type()] += definition.scan ? elements : 0;
    visit(definition.body, [&](Expr node) {
      const double terms = node.op() == Op::Reduce ? enter(node[0], indexConstant(0), node[1]) : 1;
      if (node.op() == Op::Reduce || (node.op() >= Op::Add && node.op() <= Op::Cos)) {
        flops_[node.type()] += terms * evaluationsOf(node);
      }
      return true;
    });
  }

  double flopsIn(Type type) { return flops_[type]; }

private:
  /// An index stands at the middle of its range, which gives the mean of an extent that is linear in it.
  double enter(Expr index, Expr begin, Expr end) {
    const std::int64_t first = evaluate(begin, environment_).integer;
    const std::int64_t length = std::max<std::int64_t>(evaluate(end, environment_).integer - first, 0);
    environment_.variables[index] = {.integer = first + length / 2};
    return lengths_[index] = static_cast<double>(length);
  }

  [[nodiscard]] double evaluationsOf(Expr node) const {
    double count = 1;
    for (const Expr variable : node.freeVariables()) {
      count *= lengths_.contains(variable) ? lengths_.at(variable) : 1;
    }
    return count;
  }

  Environment environment_;
  std::unordered_map<Expr, double> lengths_;
  std::map<Type, double> flops_;
};

std::vector<std::int64_t> minimumBytes(const Plan &plan, const Arguments &arguments) {
  const std::vector<Parameter> &parameters = plan.signature.parameters;
  analysis::IntegerData data;
  for (std::size_t position = 0; position < arguments.inputs.size(); ++position) {
    // A huge array of integers holds quantised values, not lengths or positions.
    constexpr std::int64_t largestTable = std::int64_t{1} << 22;
    if (isInteger(parameters[position].type) && arguments.inputs[position].count() <= largestTable) {
      data[parameters[position].name] = runtime::integersOf(arguments.inputs[position]);
    }
  }
  const onf::Kernel noLoops{.signature = plan.signature};
  const analysis::Traffic traffic =
      analysis::trafficOf(plan, {.plan = plan, .loops = noLoops, .data = std::move(data)});
  std::vector<std::int64_t> bytes;
  for (const Parameter &parameter : parameters) {
    const auto array = std::ranges::find(traffic.arrays, parameter.name, &analysis::ArrayTraffic::name);
    bytes.push_back(array == traffic.arrays.end() ? 0 : array->read.number.value() + array->written.number.value());
  }
  return bytes;
}

} // namespace

Workload workloadOf(const graph::Kernel &kernel, const Arguments &arguments) {
  const Plan plan = makePlan(dnf::psiReduce(kernel));
  FlopCounter counter(kernel.signature, arguments);
  for (const auto *definitions : {&plan.definitions, &plan.overwrites}) {
    for (const Definition &definition : *definitions) {
      counter.add(definition);
    }
  }
  return {.bytes = minimumBytes(plan, arguments),
          .flops = counter.flopsIn(Type::F32) + counter.flopsIn(Type::F64),
          .arithmetic = counter.flopsIn(Type::F64) > counter.flopsIn(Type::F32) ? Type::F64 : Type::F32};
}

} // namespace moa::driver
