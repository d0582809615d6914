#include "runtime/error.h"
#include "runtime/io/data_file.h"
#include "runtime/io/literal.h"
#include "runtime/io/npy.h"

#include <cstdint>
#include <cstdlib>
#include <functional>

namespace {

using namespace moa::runtime;

/// Any bytes give a DataError, or an array that survives being saved and read again.
void readAndCheck(const std::function<Array()> &read) {
  std::string saved;
  try {
    saved = writeNpy(read());
  } catch (const DataError &) {
    return;
  }
  if (writeNpy(readNpy(saved)) != saved) {
    std::abort();
  }
}

std::vector<ArchiveEntry> entriesOrNone(std::string_view bytes) {
  try {
    return entriesOf(bytes);
  } catch (const DataError &) {
    return {};
  }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size) {
  const std::string_view bytes(reinterpret_cast<const char *>(data), size);
  for (const ArchiveEntry &entry : entriesOrNone(bytes)) {
    readAndCheck(entry.read);
  }
  if (looksLikeLiteral(bytes)) {
    readAndCheck([&] { return parseLiteral(bytes); });
  }
  return 0;
}
