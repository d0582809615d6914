#pragma once

#include "compiler/support/messages.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/signature.h"
#include "runtime/array.h"

#include <map>

/// What goes into a call of a kernel and what comes out, whoever runs it.
namespace moa::driver {

using SizeValues = std::map<std::string, std::int64_t>;

struct Arguments {
  /// One for each of the signature's sizes.
  std::vector<std::int64_t> sizes;
  /// One for each parameter that is not a result, in its declared type and with the extents of its storage.
  std::vector<runtime::Array> inputs;
};

struct Outcome {
  Status status = Status::Ok;
  /// After a call that succeeds, one for each parameter, results included, laid out as the inputs are.
  std::vector<runtime::Array> arrays;
  /// Why the call failed, as far as that is known.
  Diagnostic reason = {};
  /// If faulty elements reached an output, all of their kinds. A kernel may report any one.
  runtime::Faults faults = runtime::noFault;
};

runtime::ElementType elementTypeOf(Type type);
/// The narrowest type of the language that holds the data.
Type languageTypeOf(runtime::ElementType type);

/// Whether the parameter is passed by value.
inline bool isScalarInput(const Parameter &parameter) {
  return parameter.role == Role::Input && parameter.shape.empty();
}
inline Expr variableOf(const Parameter &scalar) { return namedVariable(scalar.name, valueType(scalar.type)); }
Scalar scalarOf(const runtime::Array &array);

/// The values of the sizes and the scalar inputs.
Environment environmentOf(const Signature &signature, const Arguments &arguments);
runtime::Shape extentsOf(const std::vector<Expr> &shape, const Environment &environment);
/// An array for each parameter: the inputs, then zeros for the results.
std::vector<runtime::Array> withEmptyResults(const Signature &signature, const Arguments &arguments);

/// The first that does not hold, or null.
const Precondition *failedPrecondition(const Signature &signature, const Environment &environment);
/// The outcome of a call that does not meet the signature's conditions.
std::optional<Outcome> refusalOf(const Signature &signature, const Environment &environment);

/// Raises a UserError that has no place in the spec, unless `holds`.
template <typename... Parts> void refuseUnless(bool holds, fmt::format_string<Parts...> format, Parts &&...parts) {
  if (!holds) {
    throw UserError(fmt::format(format, std::forward<Parts>(parts)...));
  }
}

/// Such as `index out of range`.
std::string describe(Status status);
/// Such as `n=3 dk=8`.
std::string describeSizes(const Signature &signature, const std::vector<std::int64_t> &sizes);

using NamedArrays = std::map<std::string, runtime::Array>;

/// The arguments of a call on the user's data. The inputs are converted to their declared types, and the sizes that
/// are not `given` are solved from the inputs' shapes. Raises a UserError if an input is missing or does not fit.
/// Preconditions are left to the call.
Arguments bindArguments(const Signature &declared, const NamedArrays &inputs, const SizeValues &given);

/// Raises a UserError for a name that is not one of the signature's sizes.
void checkSizeNames(const Signature &signature, const SizeValues &given);

} // namespace moa::driver
