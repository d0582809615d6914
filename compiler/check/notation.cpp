#include "compiler/check/notation.h"

#include <fmt/format.h>

namespace moa {

std::string shapeText(const std::vector<Expr> &shape) {
  return "<" + commaList(shape, [](Expr extent) { return toString(extent); }) + ">";
}

std::string parameterText(const Parameter &parameter) {
  std::vector<std::string> extents;
  for (std::size_t axis = 0; axis < parameter.shape.size(); ++axis) {
    const bool partial = parameter.storage[axis] != parameter.shape[axis];
    extents.push_back(toString(parameter.shape[axis]) + (partial ? " of " + toString(parameter.storage[axis]) : ""));
  }
  return fmt::format("{}{}: {}{}", parameter.role == Role::InOut ? "inout " : "", parameter.name,
                     typeName(parameter.type), extents.empty() ? "" : fmt::format("<{}>", fmt::join(extents, ", ")));
}

std::string signatureText(const Signature &signature) {
  std::vector<std::string> parameters;
  std::vector<std::string> results;
  for (const Parameter &parameter : signature.parameters) {
    (parameter.role == Role::Result ? results : parameters).push_back(parameterText(parameter));
  }
  // A requirement that divides is two preconditions with one text.
  std::vector<std::string> requirements;
  for (const Precondition &precondition : signature.preconditions) {
    if (precondition.otherwise == Status::RequiresFailed &&
        (requirements.empty() || requirements.back() != precondition.text)) {
      requirements.push_back(precondition.text);
    }
  }
  return fmt::format("kernel {}({}) -> ({}){}{}", signature.name, fmt::join(parameters, ", "), fmt::join(results, ", "),
                     requirements.empty() ? "" : " requires ", fmt::join(requirements, ", "));
}

} // namespace moa
