#include "runtime/io/safetensors.h"

#include "runtime/error.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cctype>
#include <memory>

namespace moa::runtime {
namespace {

using Json = nlohmann::json;

constexpr std::size_t headerLengthBytes = 8;

/// The format's names are ours in capitals.
ElementType typeOfDtype(const std::string &dtype) {
  for (int code = 0; code <= static_cast<int>(ElementType::F64); ++code) {
    const auto type = static_cast<ElementType>(code);
    if (std::ranges::equal(dtype, typeName(type),
                           [](char theirs, char ours) { return theirs == std::toupper(ours); })) {
      return type;
    }
  }
  throw DataError(fmt::format("its element type {} is not supported", excerpt(dtype)));
}

std::vector<std::int64_t> naturalsOf(const Json &tensor, const char *key) {
  const auto isNatural = [](const Json &item) { return item.is_number_unsigned() && item.get<std::int64_t>() >= 0; };
  const auto list = tensor.find(key);
  if (list == tensor.end() || !list->is_array() || !std::all_of(list->begin(), list->end(), isNatural)) {
    throw DataError(fmt::format("its '{}' is not a list of integers from 0 to 2^63 - 1", key));
  }
  return list->get<std::vector<std::int64_t>>();
}

Array readTensor(const Json &tensor, std::string_view data, Backing backing) {
  const auto dtype = tensor.find("dtype");
  if (dtype == tensor.end() || !dtype->is_string()) {
    throw DataError("it has no 'dtype'");
  }
  const ElementType type = typeOfDtype(dtype->get<std::string>());
  const Shape shape = naturalsOf(tensor, "shape");
  const std::vector<std::int64_t> offsets = naturalsOf(tensor, "data_offsets");
  const std::int64_t length = countOf(shape) * static_cast<std::int64_t>(byteSize(type));
  if (offsets.size() != 2 || offsets[1] - offsets[0] != length) {
    throw DataError(
        fmt::format("its 'data_offsets' do not span the {} bytes of {}{}", length, typeName(type), toString(shape)));
  }
  return arrayFromBytes(type, shape, bytesAt(data, offsets[0], length, "the tensor"), backing);
}

/// Whether the file is whole is checked for every tensor. What else is wrong with one matters only if it is read.
void requireTensorPresent(const std::string &name, const Json &tensor, std::string_view data) {
  const auto offsets = tensor.find("data_offsets");
  if (offsets != tensor.end() && offsets->is_array() && offsets->size() == 2 && offsets->back().is_number_unsigned() &&
      offsets->back().get<std::uint64_t>() > data.size()) {
    throw DataError(fmt::format("the file is cut off: '{}' ends at byte {} of the data, but only {} are there",
                                excerpt(name), offsets->back().get<std::uint64_t>(), data.size()));
  }
}

/// The JSON parser could tell this to a callback, but with one it takes quadratic time.
bool nestsDeeperThan(std::string_view json, std::int64_t limit) {
  std::int64_t depth = 0;
  bool isInString = false;
  for (std::size_t at = 0; at < json.size() && depth <= limit; ++at) {
    const char byte = json[at];
    if (byte == '"') {
      isInString = !isInString;
    } else if (isInString) {
      at += byte == '\\' ? 1 : 0;
    } else if (byte == '{' || byte == '[') {
      ++depth;
    } else if (byte == '}' || byte == ']') {
      --depth;
    }
  }
  return depth > limit;
}

Json parseSafetensorsHeader(std::string_view text) {
  constexpr std::size_t formatLimit = 100'000'000;
  constexpr int maxDepth = 16;
  if (text.size() > formatLimit) {
    throw DataError("its header is larger than the 100 MB that the safetensors format allows");
  }
  if (nestsDeeperThan(text, maxDepth)) {
    throw DataError("its safetensors header is nested too deeply");
  }
  Json header = Json::parse(text, nullptr, /*allow_exceptions=*/false);
  if (!header.is_object()) {
    throw DataError("its safetensors header is not valid JSON");
  }
  return header;
}

} // namespace

bool isSafetensors(std::string_view bytes) {
  return bytes.size() > headerLengthBytes && bytes[headerLengthBytes] == '{';
}

std::vector<ArchiveEntry> safetensorsEntries(std::string_view bytes, Backing backing) {
  const std::uint64_t length = numberAt(bytes, 0, headerLengthBytes, "the header's length");
  const auto header =
      std::make_shared<const Json>(parseSafetensorsHeader(bytesAt(bytes, headerLengthBytes, length, "the header")));
  const std::string_view data = bytes.substr(headerLengthBytes + length);
  std::vector<ArchiveEntry> entries;
  for (auto item = header->begin(); item != header->end(); ++item) {
    if (item.key() != "__metadata__") {
      requireTensorPresent(item.key(), *item, data);
      entries.push_back({item.key(), [header, item, data, backing] { return readTensor(*item, data, backing); }});
    }
  }
  return entries;
}

} // namespace moa::runtime
