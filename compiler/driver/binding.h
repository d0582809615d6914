#pragma once

#include "compiler/driver/arguments.h"
#include "compiler/symbolic/signature.h"
#include "runtime/array.h"

#include <map>
#include <string>

namespace moa::driver {

using NamedArrays = std::map<std::string, runtime::Array>;

/// The arguments of a call on the user's data. The inputs are converted to their declared types, and the sizes that
/// are not `given` are solved from the inputs' shapes. Raises a UserError if an input is missing or does not fit.
/// Preconditions are left to the call.
Arguments bindArguments(const Signature &declared, const NamedArrays &inputs, const SizeValues &given);

/// Raises a UserError for a name that is not one of the signature's sizes.
void checkSizeNames(const Signature &signature, const SizeValues &given);

} // namespace moa::driver
