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

Array readTensor(const Json &tensor, std::string_view data) {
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
  return arrayFromBytes(type, shape, bytesAt(data, offsets[0], length, "the tensor"));
}

Json parseSafetensorsHeader(std::string_view text) {
  constexpr std::size_t formatLimit = 100'000'000;
  constexpr int maxDepth = 16;
  if (text.size() > formatLimit) {
    throw DataError("its header is larger than the 100 MB that the safetensors format allows");
  }
  const auto limitDepth = [](int depth, Json::parse_event_t, const Json &) {
    if (depth > maxDepth) {
      throw DataError("its safetensors header is nested too deeply");
    }
    return true;
  };
  Json header = Json::parse(text, limitDepth, /*allow_exceptions=*/false);
  if (!header.is_object()) {
    throw DataError("its safetensors header is not valid JSON");
  }
  return header;
}

} // namespace

bool isSafetensors(std::string_view bytes) {
  return bytes.size() > headerLengthBytes && bytes[headerLengthBytes] == '{';
}

std::vector<ArchiveEntry> safetensorsEntries(std::string_view bytes) {
  const std::uint64_t length = numberAt(bytes, 0, headerLengthBytes, "the header's length");
  const auto header =
      std::make_shared<const Json>(parseSafetensorsHeader(bytesAt(bytes, headerLengthBytes, length, "the header")));
  const std::string_view data = bytes.substr(headerLengthBytes + length);
  std::vector<ArchiveEntry> entries;
  for (auto item = header->begin(); item != header->end(); ++item) {
    if (item.key() != "__metadata__") {
      entries.push_back({item.key(), [header, item, data] { return readTensor(*item, data); }});
    }
  }
  return entries;
}

} // namespace moa::runtime
