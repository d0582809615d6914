#include "compiler/driver/arguments.h"

#include "compiler/check/notation.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"
#include "runtime/conversion.h"
#include "runtime/error.h"

namespace moa::driver {
namespace {

/// `extent == value`, as one axis of an input, an option or a `requires` has it.
struct SizeEquation {
  Expr extent;
  std::int64_t value = 0;
  /// For messages, such as `axis 0 of 'K'`.
  std::string origin;
  bool isAxis = false;
};

/// The one `size >= 0` at which `difference` is 0, for a formula such as `n * n - 9` that rises or falls with it.
std::optional<std::int64_t> onlyRoot(Expr difference, Expr size) {
  const auto at = [&](std::int64_t value) { return evaluateInteger(difference, {{size, value}}); };
  const auto isPast = [&, start = at(0)](std::int64_t value) { return start < 0 ? at(value) >= 0 : at(value) <= 0; };
  constexpr std::int64_t searchLimit = std::int64_t{1} << 40;
  std::int64_t high = 0;
  while (high < searchLimit && !isPast(high)) {
    high = 2 * high + 1;
  }
  for (std::int64_t low = high / 2; low + 1 < high;) {
    const std::int64_t middle = low + (high - low) / 2;
    (isPast(middle) ? high : low) = middle;
  }
  return at(high) == 0 && at(high + 1) != 0 ? std::optional(high) : std::nullopt;
}

/// Eliminates one size at a time. A size may stand for a formula in others until those are found too.
class SizeSolver {
public:
  SizeSolver(std::vector<SizeEquation> equations, Substitution scalars)
      : equations_(std::move(equations)), solved_(std::move(scalars)) {
    while (useAnEquation(/*maxUnknowns=*/1) || useAnEquation(SIZE_MAX)) {
    }
    for (const SizeEquation &equation : equations_) {
      const Expr extent = substitute(equation.extent, solved_);
      if (equation.isAxis && isConstant(extent) && extent.integer() != equation.value) {
        reject(equation, extent == equation.extent ? "" : fmt::format(" = {}", extent.integer()));
      }
    }
  }

  [[nodiscard]] std::optional<std::int64_t> valueOf(Expr size) const {
    const Expr value = substitute(size, solved_);
    return isConstant(value) ? std::optional(value.integer()) : std::nullopt;
  }

private:
  bool useAnEquation(std::size_t maxUnknowns) {
    for (const SizeEquation &equation : equations_) {
      const Expr difference = substitute(equation.extent, solved_) - equation.value;
      if (difference.freeVariables().size() > maxUnknowns) {
        continue;
      }
      for (const Expr size : difference.freeVariables()) {
        if (const Expr value = isolate(equation, difference, size)) {
          record(equation, size, value);
          return true;
        }
      }
    }
    return false;
  }

  [[nodiscard]] Expr isolate(const SizeEquation &equation, Expr difference, Expr size) const {
    const std::optional<Linear> linear = linearIn(difference, size);
    if (difference.freeVariables().size() > 1) {
      const bool isUnit = linear && (isConstant(linear->slope, 1) || isConstant(linear->slope, -1));
      return isUnit ? linear->rest * -linear->slope.integer() : Expr();
    }
    if (!linear) {
      const std::optional<std::int64_t> root = onlyRoot(difference, size);
      return root ? indexConstant(*root) : Expr();
    }
    const std::int64_t root = floorQuotient(-linear->rest.integer(), linear->slope.integer());
    const bool fits = root >= 0 && floorRemainder(linear->rest.integer(), linear->slope.integer()) == 0;
    if (!fits && equation.isAxis) {
      reject(equation, fmt::format(", and no {} >= 0 gives that", size.name()));
    }
    return fits ? indexConstant(root) : Expr();
  }

  void record(const SizeEquation &equation, Expr size, Expr value) {
    for (auto &[other, formula] : solved_) {
      formula = substitute(formula, {{size, value}});
    }
    solved_[size] = value;
    origins_[size] = equation.origin;
  }

  [[noreturn]] void reject(const SizeEquation &equation, const std::string &detail) const {
    std::string message = fmt::format("{} has length {}, but its extent is {}{}", equation.origin, equation.value,
                                      toString(equation.extent), detail);
    for (const Expr size : equation.extent.freeVariables()) {
      if (origins_.contains(size) && valueOf(size)) {
        message += size == equation.extent
                       ? fmt::format(", from {}", origins_.at(size))
                       : fmt::format("; {} = {} comes from {}", size.name(), *valueOf(size), origins_.at(size));
      }
    }
    throw UserError(message);
  }

  std::vector<SizeEquation> equations_;
  Substitution solved_;
  std::unordered_map<Expr, std::string> origins_;
};

runtime::Array convertedInput(const Parameter &parameter, const NamedArrays &inputs) {
  const auto found = inputs.find(parameter.name);
  refuseUnless(found != inputs.end(),
               "no input is given for '{0}'; pass -i {0}=FILE or a literal (it is declared as {1})", parameter.name,
               parameterText(parameter));
  refuseUnless(found->second.rank() == parameter.storage.size(),
               "the input '{}' has the shape {}, of rank {}, but it is declared as {}", parameter.name,
               runtime::toString(found->second.shape()), found->second.rank(), parameterText(parameter));
  try {
    return runtime::convertInput(elementTypeOf(parameter.type), found->second);
  } catch (const runtime::DataError &error) {
    throw UserError(fmt::format("in the input '{}', {}", parameter.name, error.what()));
  }
}

std::vector<SizeEquation> equationsOf(const Signature &signature, const Arguments &arguments, const SizeValues &given) {
  std::vector<SizeEquation> equations;
  for (const auto &[name, value] : given) {
    equations.push_back({namedVariable(name), value, "the command line"});
  }
  for (std::size_t position = 0; position < arguments.inputs.size(); ++position) {
    const Parameter &parameter = signature.parameters[position];
    for (std::size_t axis = 0; axis < parameter.storage.size(); ++axis) {
      equations.push_back({parameter.storage[axis], arguments.inputs[position].shape()[axis],
                           fmt::format("axis {} of '{}'", axis, parameter.name), true});
    }
  }
  for (const Precondition &precondition : signature.preconditions) {
    for (const Expr part : partsJoinedBy(Op::And, precondition.holds)) {
      if (part.op() == Op::Equal && part[0].type() == Type::Index && collect(part, Op::Modulo).empty()) {
        equations.push_back({part[0] - part[1], 0, fmt::format("'requires {}'", precondition.text)});
      }
    }
  }
  return equations;
}

std::vector<std::int64_t> solvedSizes(const Signature &signature, const SizeSolver &solver) {
  std::vector<std::int64_t> sizes;
  std::string unknown;
  std::string options;
  for (const Size &size : signature.sizes) {
    const std::string &name = size.variable.name();
    const std::optional<std::int64_t> value = solver.valueOf(size.variable);
    if (!value) {
      unknown += fmt::format("{}'{}'", unknown.empty() ? "" : ", ", name);
      options += fmt::format(" -D {}=VALUE", name);
    }
    sizes.push_back(value.value_or(0));
    refuseUnless(sizes.back() >= 0, "the inputs' shapes would make the size '{}' negative: {}", name, sizes.back());
  }
  refuseUnless(unknown.empty(), "no input's shape settles {} of kernel '{}'; pass{}", unknown, signature.name, options);
  return sizes;
}

[[noreturn]] void rejectName(const Signature &signature, std::string_view kind, const std::string &name) {
  throw UserError(Diagnostic{.message = fmt::format("kernel '{}' has no {} called '{}'", signature.name, kind, name),
                             .notes = {{.message = signatureText(signature)}}});
}

} // namespace

void checkSizeNames(const Signature &signature, const SizeValues &given) {
  for (const auto &[name, value] : given) {
    if (!contains(signature.sizes, namedVariable(name), &Size::variable)) {
      rejectName(signature, "size", name);
    }
  }
}

Arguments bindArguments(const Signature &declared, const NamedArrays &inputs, const SizeValues &given) {
  for (const auto &[name, array] : inputs) {
    if (const Parameter *parameter = parameterNamed(declared, name);
        parameter == nullptr || parameter->role == Role::Result) {
      rejectName(declared, "input", name);
    }
  }
  checkSizeNames(declared, given);
  Arguments arguments;
  Substitution scalars;
  for (const Parameter &parameter : declared.parameters) {
    if (parameter.role != Role::Result) {
      arguments.inputs.push_back(convertedInput(parameter, inputs));
    }
    if (isScalarInput(parameter)) {
      scalars[variableOf(parameter)] = constantOf(valueType(parameter.type), scalarOf(arguments.inputs.back()));
    }
  }
  arguments.sizes = solvedSizes(declared, SizeSolver(equationsOf(declared, arguments, given), scalars));
  return arguments;
}

} // namespace moa::driver
