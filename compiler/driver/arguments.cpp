#include "compiler/driver/arguments.h"

namespace moa::driver {

using runtime::ElementType;

ElementType elementTypeOf(Type type) {
  constexpr std::array inOrderOfType{ElementType::Bool, ElementType::I8,  ElementType::I32,
                                     ElementType::I64,  ElementType::I64, ElementType::F16,
                                     ElementType::BF16, ElementType::F32, ElementType::F64};
  return inOrderOfType.at(static_cast<std::size_t>(type));
}

Type languageTypeOf(ElementType type) {
  for (const Type candidate : {Type::Bool, Type::I8, Type::I32, Type::F16, Type::BF16, Type::F32, Type::F64}) {
    if (elementTypeOf(candidate) == type) {
      return candidate;
    }
  }
  return runtime::byteSize(type) < 4 ? Type::I32 : Type::I64;
}

Scalar scalarOf(const runtime::Array &array) {
  return runtime::isFloat(array.type()) ? Scalar{.real = array.real(0)} : Scalar{.integer = array.integer(0)};
}

Environment environmentOf(const Signature &signature, const Arguments &arguments) {
  Environment environment;
  for (std::size_t position = 0; position < signature.sizes.size(); ++position) {
    environment.variables[signature.sizes[position].variable] = {.integer = arguments.sizes.at(position)};
  }
  for (std::size_t position = 0; position < arguments.inputs.size(); ++position) {
    if (const Parameter &parameter = signature.parameters[position]; isScalarInput(parameter)) {
      environment.variables[variableOf(parameter)] = scalarOf(arguments.inputs[position]);
    }
  }
  return environment;
}

runtime::Shape extentsOf(const std::vector<Expr> &shape, const Environment &environment) {
  return mapped(shape, [&](Expr extent) { return evaluate(extent, environment).integer; });
}

std::vector<runtime::Array> withEmptyResults(const Signature &signature, const Arguments &arguments) {
  const Environment environment = environmentOf(signature, arguments);
  std::vector<runtime::Array> arrays = arguments.inputs;
  for (const Parameter &result : std::span(signature.parameters).subspan(arrays.size())) {
    arrays.emplace_back(elementTypeOf(result.type), extentsOf(result.storage, environment));
  }
  return arrays;
}

const Precondition *failedPrecondition(const Signature &signature, const Environment &environment) {
  const auto fails = [&](const Precondition &one) { return evaluate(one.holds, environment).integer == 0; };
  const auto failed = std::ranges::find_if(signature.preconditions, fails);
  return failed == signature.preconditions.end() ? nullptr : &*failed;
}

std::optional<Outcome> refusalOf(const Signature &signature, const Environment &environment) {
  const Precondition *failed = failedPrecondition(signature, environment);
  if (failed == nullptr) {
    return std::nullopt;
  }
  const std::string values = commaList(failed->holds.freeVariables(), [&](Expr variable) {
    const Scalar value = environment.variables.at(variable);
    return variable.name() + " = " +
           (isFloat(variable.type()) ? fmt::format("{:g}", value.real) : std::to_string(value.integer));
  });
  const std::string message = fmt::format("{}: kernel '{}' requires {}{}{}", describe(failed->otherwise),
                                          signature.name, failed->text, values.empty() ? "" : ", but ", values);
  return Outcome{.status = failed->otherwise, .reason = {.message = message}};
}

std::string describe(Status status) {
  constexpr std::array names{"success",          "bad size",     "failed condition", "cache full", "index out of range",
                             "division by zero", "out of memory"};
  const auto code = static_cast<std::size_t>(status);
  return code < names.size() ? names[code] : fmt::format("status {}", code);
}

std::string describeSizes(const Signature &signature, const std::vector<std::int64_t> &sizes) {
  std::string text;
  for (std::size_t position = 0; position < sizes.size(); ++position) {
    text +=
        fmt::format("{}{}={}", position == 0 ? "" : " ", signature.sizes[position].variable.name(), sizes[position]);
  }
  return text;
}

} // namespace moa::driver
