#include "compiler/driver/bench/workload.h"

#include "compiler/dnf/reduce.h"
#include "compiler/onf/plan.h"
#include "compiler/symbolic/walk.h"
#include "runtime/structure.h"

#include <algorithm>
#include <map>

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

  void add(const onf::Definition &definition) {
    double elements = 1;
    for (const onf::Range &range : definition.ranges) {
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

} // namespace

Workload workloadOf(const graph::Kernel &kernel, const Arguments &arguments) {
  const onf::Plan plan = onf::makePlan(dnf::psiReduce(kernel));
  FlopCounter counter(kernel.signature, arguments);
  for (const auto *definitions : {&plan.definitions, &plan.overwrites}) {
    for (const onf::Definition &definition : *definitions) {
      counter.add(definition);
    }
  }
  Workload workload{.flops = counter.flopsIn(Type::F32) + counter.flopsIn(Type::F64),
                    .arithmetic = counter.flopsIn(Type::F64) > counter.flopsIn(Type::F32) ? Type::F64 : Type::F32};
  const Environment environment = environmentOf(kernel.signature, arguments);
  for (const Parameter &parameter : kernel.signature.parameters) {
    workload.bytes.push_back(runtime::countOf(extentsOf(parameter.finalShape, environment)) * byteSize(parameter.type));
  }
  return workload;
}

} // namespace moa::driver
