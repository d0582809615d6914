#pragma once

#include "runtime/array.h"

namespace moa::runtime {

/// The language's cast. Integers wrap; a float truncates and saturates, and NaN gives 0; a value that is not zero is
/// true. A value on its way to f16 or bf16 is made an f32 first.
Array cast(ElementType type, const Array &array);

/// The user's data as `type`. Floats are rounded. A number that an integer type or bool cannot hold raises a
/// DataError. For bf16, 16-bit integers are taken as its bits, since that is how NumPy users save it.
Array convertInput(ElementType type, const Array &array);

} // namespace moa::runtime
