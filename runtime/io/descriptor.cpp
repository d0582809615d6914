#include "runtime/io/descriptor.h"

#include "runtime/io/signals.h"

#include <fcntl.h>
#include <unistd.h>

#include <utility>

namespace moa::runtime {

Descriptor::Descriptor(const std::string &path, int flags)
    : number_(checkedCall(open(path.c_str(), flags | O_CLOEXEC, 0666))) {}

Descriptor::~Descriptor() {
  if (number_ >= 0) {
    close(number_);
  }
}

std::string Descriptor::readAll() const {
  std::string content;
  std::string buffer(std::size_t{1} << 16U, '\0');
  while (const ssize_t length = checkedCall(read(number_, buffer.data(), buffer.size()))) {
    content.append(buffer, 0, length);
  }
  return content;
}

void Descriptor::writeAndClose(std::string_view content) {
  while (!content.empty()) {
    HeldSignals::stopIfPending();
    content.remove_prefix(checkedCall(write(number_, content.data(), content.size())));
  }
  checkedCall(close(std::exchange(number_, -1)));
}

} // namespace moa::runtime
