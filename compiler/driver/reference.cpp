#include "compiler/driver/reference.h"

#include "compiler/lower/entry.h"
#include "runtime/conversion.h"
#include "runtime/io/memory.h"
#include "runtime/structure.h"

#include <cmath>

namespace moa::driver {
namespace {

using runtime::Array;

/// Raised where a formula needs a data term that is faulty. It spoils the nearest node whose shape is known.
struct FaultyTerm : std::exception {
  explicit FaultyTerm(runtime::Faults found) : faults(found) {}
  runtime::Faults faults;
};

struct OverLimit : std::exception {};

/// Raised where a value does not fit in memory. It takes the name of the nearest value that needs it and has one.
struct OversizedValue : std::exception {
  OversizedValue(const graph::Node &node, std::string amounts)
      : where(node.where), name(node.name), shortage(std::move(amounts)) {}
  Span where;
  std::string name;
  std::string shortage;
};

/// What it costs to evaluate a node at all, in elements.
constexpr double workOfAnyVisit = 60;

class GraphEvaluator {
public:
  GraphEvaluator(const graph::Kernel &kernel, const Arguments &arguments, const ReferenceOptions &options)
      : kernel_(kernel), arguments_(arguments), workLeft_(options.maxWork),
        environment_(environmentOf(kernel.signature, arguments)), values_(kernel.nodes.size()),
        noise_(options.noiseSeed) {
    for (const auto &node : kernel.nodes) {
      for (const Expr index : node->freeIndices) {
        dependents_[index].push_back(node->id);
      }
    }
  }

  /// A value is kept until an index that it depends on moves.
  const Array &valueOf(const graph::Node &node) {
    std::optional<Array> &value = values_[node.id];
    if (!value) {
      const runtime::Shape shape = mapped(node.shape, [this](Expr extent) { return integerOf(extent); });
      if (!runtime::checkedCount(shape)) {
        throw OverLimit();
      }
      try {
        value = compute(node, shape);
      } catch (const FaultyTerm &term) {
        charge(static_cast<double>(runtime::countOf(shape)));
        value = runtime::faultyArray(elementTypeOf(node.type), shape, term.faults);
      } catch (const runtime::MemoryShortage &shortage) {
        throw OversizedValue(node, shortage.what());
      } catch (OversizedValue &part) {
        part.name = part.name.empty() ? node.name : part.name;
        throw;
      }
      ensure(value->shape() == shape, "the reference runtime and the checker disagree on a shape");
    }
    return *value;
  }

  /// Where faults arose, whether or not they reached an output.
  [[nodiscard]] std::vector<Note> origins() const {
    return mapped(origins_,
                  [this](const auto &origin) { return Note{kernel_.nodes[origin.first]->where, origin.second}; });
  }

private:
  void charge(double work) {
    workLeft_ -= work;
    if (workLeft_ < 0) {
      throw OverLimit();
    }
  }

  Array compute(const graph::Node &node, const runtime::Shape &shape) {
    charge(workOfVisit(node, [this](Expr extent) { return integerOf(extent); }));
    if (const auto *input = node.as<graph::Input>()) {
      const Array live = runtime::slice(runtime::Shape(shape.size()), shape, arguments_.inputs[input->parameter]);
      return runtime::cast(elementTypeOf(node.type), live);
    }
    if (const auto *each = node.as<graph::Each>()) {
      return computeEach(node, *each, shape);
    }
    if (const auto *guard = node.as<graph::Guard>()) {
      return computeGuard(node, *guard, shape);
    }
    const auto operands = mapped(node.operands, [this](const graph::Node *operand) { return valueOf(*operand); });
    Array result = applyOperator(node, shape, operands, [this](Expr formula) { return integerOf(formula); }, noise_);
    if (result.mayHaveFaults() && std::ranges::none_of(operands, &Array::mayHaveFaults) &&
        !origins_.contains(node.id)) {
      origins_[node.id] =
          node.as<graph::Psi>() != nullptr ? describeBadIndex(operands[0], operands[1]) : "a divisor is 0";
    }
    return result;
  }

  Array computeEach(const graph::Node &node, const graph::Each &each, const runtime::Shape &shape) {
    // What cannot be finished is not begun.
    if (const auto frame = std::span(shape).first(each.indices.size());
        !node.operands[0]->freeIndices.empty() && runtime::countOf(shape) > 0 &&
        workOfAnyVisit * static_cast<double>(runtime::countOf(frame)) > workLeft_) {
      throw OverLimit();
    }
    std::vector<std::int64_t> previous;
    return runtime::each(elementTypeOf(node.type), shape, each.indices.size(), [&](const auto &index) {
      for (std::size_t axis = 0; axis < index.size(); ++axis) {
        if (previous.empty() || previous[axis] != index[axis]) {
          moveIndex(each.indices[axis], index[axis]);
        }
      }
      previous = index;
      return valueOf(*node.operands[0]);
    });
  }

  Array computeGuard(const graph::Node &node, const graph::Guard &guard, const runtime::Shape &shape) {
    if (integerOf(guard.holds) != 0) {
      return valueOf(*node.operands[0]);
    }
    origins_.try_emplace(node.id, "this needs " + guard.text);
    return runtime::faultyArray(elementTypeOf(node.type), shape,
                                guard.otherwise == Status::DivisionByZero ? runtime::divisionFault
                                                                          : runtime::indexFault);
  }

  static std::string describeBadIndex(const Array &indices, const Array &array) {
    const auto length = static_cast<std::size_t>(indices.shape().back());
    std::span index(indices.data<std::int64_t>(), length);
    while (runtime::gamma(index, array.shape())) {
      index = {index.data() + length, length};
    }
    return fmt::format("the index {} is outside the shape {}", runtime::toString(index),
                       runtime::toString(array.shape()));
  }

  void moveIndex(Expr index, std::int64_t value) {
    environment_.variables[index] = {.integer = value};
    for (const std::size_t id : dependents_[index]) {
      values_[id].reset();
    }
  }

  std::int64_t integerOf(Expr formula) {
    if (isConstant(formula)) {
      return formula.integer();
    }
    for (const Expr variable : formula.freeVariables()) {
      if (const auto term = kernel_.terms.find(variable); term != kernel_.terms.end()) {
        const Array &value = valueOf(*term->second);
        if (value.faults(0) != runtime::noFault) {
          throw FaultyTerm(value.faults(0));
        }
        environment_.variables[variable] = scalarOf(value);
      }
    }
    return (formula.op() == Op::Variable ? environment_.variables.at(formula) : evaluate(formula, environment_))
        .integer;
  }

  const graph::Kernel &kernel_;
  const Arguments &arguments_;
  double workLeft_;
  Environment environment_;
  std::vector<std::optional<Array>> values_;
  std::unordered_map<Expr, std::vector<std::size_t>> dependents_;
  std::map<std::size_t, std::string> origins_;
  std::optional<std::uint64_t> noise_;
};

template <typename... Parts>
Outcome failure(Status status, const Span &where, fmt::format_string<Parts...> format, Parts &&...parts) {
  return {.status = status,
          .reason = errorAt("", where, describe(status) + fmt::format(format, std::forward<Parts>(parts)...))};
}

Outcome faultyOutcome(const graph::Kernel &kernel, runtime::Faults faults, const std::vector<Note> &origins) {
  const Status status = (faults & runtime::indexFault) != 0 ? Status::IndexOutOfRange : Status::DivisionByZero;
  Diagnostic reason{.where = kernel.where,
                    .message = fmt::format("{} in kernel '{}'", describe(status), kernel.signature.name)};
  if (origins.size() == 1) {
    reason.where = origins.front().where;
    reason.message += ": " + origins.front().message;
  } else {
    reason.notes = origins;
  }
  return {.status = status, .reason = reason, .faults = faults};
}

Outcome evaluateOutputs(const graph::Kernel &kernel, const Arguments &arguments, const ReferenceOptions &options) {
  Outcome outcome{.arrays = withEmptyResults(kernel.signature, arguments)};
  GraphEvaluator evaluator(kernel, arguments, options);
  for (const graph::Output &output : kernel.outputs) {
    Array &stored = outcome.arrays[output.parameter];
    const Array &value = evaluator.valueOf(*output.value);
    outcome.faults |= value.allFaults();
    stored = runtime::overlay(runtime::cast(stored.type(), value), stored);
  }
  return outcome.faults == runtime::noFault ? outcome : faultyOutcome(kernel, outcome.faults, evaluator.origins());
}

} // namespace

double workOfVisit(const graph::Node &node, const std::function<std::int64_t(Expr)> &extentOf) {
  // Empty arrays may still have long axes that something walks.
  const auto lengthOf = [&](Expr extent) { return std::max(1.0, std::abs(static_cast<double>(extentOf(extent)))); };
  if (node.as<graph::Psi>() != nullptr && node.operands.front()->rank() == 1) {
    return workOfAnyVisit;
  }
  const bool folds = node.as<graph::Inner>() != nullptr || node.as<graph::Reduce>() != nullptr;
  double elements = folds ? lengthOf(node.operands.back()->shape.front()) : 1;
  for (const Expr extent : node.shape) {
    elements *= lengthOf(extent);
  }
  return workOfAnyVisit + elements;
}

Outcome runReference(const graph::Kernel &kernel, const Arguments &arguments, const ReferenceOptions &options) {
  const Environment environment = environmentOf(kernel.signature, arguments);
  if (evaluate(onf::isOversized(kernel.signature), environment).integer != 0) {
    return failure(Status::BadSize, {}, " in kernel '{}': its sizes or parameters are too large to compute with",
                   kernel.signature.name);
  }
  if (std::optional<Outcome> refusal = refusalOf(kernel.signature, environment)) {
    return std::move(*refusal);
  }
  try {
    return evaluateOutputs(kernel, arguments, options);
  } catch (const OverLimit &) {
    return {.status = Status::NoMemory, .reason = {.message = "an intermediate array is too large"}};
  } catch (const OversizedValue &value) {
    return failure(Status::NoMemory, value.where, ": the reference cannot compute {}: {}",
                   value.name.empty() ? "this value" : "'" + value.name + "'", value.shortage);
  } catch (const runtime::MemoryShortage &shortage) {
    return failure(Status::NoMemory, {}, ": the reference cannot store a result of kernel '{}': {}",
                   kernel.signature.name, shortage.what());
  }
}

} // namespace moa::driver
