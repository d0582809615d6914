#pragma once

#include "runtime/array.h"
#include "runtime/io/memory.h"

#include <string>
#include <string_view>

namespace moa::runtime {

bool isNpy(std::string_view bytes);

/// Reads versions 1 to 3, in either element order and byte order. Two raw bytes (`V2`) are taken as bf16.
Array readNpy(std::string_view bytes, Backing backing = Backing::Heap);

/// A .npy file. NumPy has no bf16, so that is saved as `<V2`, as ml_dtypes saves it.
std::string writeNpy(const Array &array);

} // namespace moa::runtime
