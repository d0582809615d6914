#include "runtime/io/npy.h"

#include "runtime/error.h"
#include "runtime/io/bytes.h"
#include "runtime/io/scanner.h"
#include "runtime/structure.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>
#include <optional>

namespace moa::runtime {
namespace {

constexpr std::string_view npyMagic = "\x93NUMPY";

struct NpyCode {
  std::string_view code;
  ElementType type;
  /// What else numpy.dtype takes for it where a C long has 64 bits, each between spaces.
  std::string_view aliases;
};

constexpr auto npyCodes = std::to_array<NpyCode>({
    {"b1", ElementType::Bool, " ? bool bool_ "},
    {"i1", ElementType::I8, " b int8 byte "},
    {"i2", ElementType::I16, " h int16 short "},
    {"i4", ElementType::I32, " i int32 intc "},
    {"i8", ElementType::I64, " l q n p int64 int int_ intp long longlong "},
    {"u1", ElementType::U8, " B uint8 ubyte "},
    {"u2", ElementType::U16, " H uint16 ushort "},
    {"u4", ElementType::U32, " I uint32 uintc "},
    {"u8", ElementType::U64, " L Q N P uint64 uint uintp ulong ulonglong "},
    {"f2", ElementType::F16, " e float16 half "},
    {"V2", ElementType::BF16, ""},
    {"f4", ElementType::F32, " f float32 single "},
    {"f8", ElementType::F64, " d float64 double float "},
});

struct NpyHeader {
  std::string_view descr;
  bool isFortranOrder;
  Shape shape;
};

ElementType typeOfDescr(std::string_view descr) {
  const std::string_view code = descr.substr(descr.find_first_of("<>|=") == 0 ? 1 : 0);
  if (code.starts_with('O') || code.starts_with("object")) {
    throw DataError("it holds pickled Python objects, which are never loaded; save an array of numbers");
  }
  for (const NpyCode &known : npyCodes) {
    if (known.code == code || (code.find(' ') == std::string_view::npos &&
                               known.aliases.find(fmt::format(" {} ", code)) != std::string_view::npos)) {
      return known.type;
    }
  }
  throw DataError(fmt::format(
      "its element type '{}' is not supported; save bools, or integers or floats of up to 64 bits", excerpt(descr)));
}

Shape parseNpyShape(Scanner &scanner) {
  Shape shape;
  scanner.require("(");
  while (!scanner.accept(")")) {
    Scanner before = scanner;
    std::string_view digits = scanner.word();
    digits.remove_suffix(digits.ends_with('L') ? 1 : 0); // a long integer of Python 2
    const char *last = std::to_address(digits.end());
    const auto [end, error] = std::from_chars(std::to_address(digits.begin()), last, shape.emplace_back());
    if (error != std::errc() || end != last) {
      before.fail("an extent that fits in 64 bits");
    }
    if (!scanner.sees(")")) {
      scanner.require(",");
    }
  }
  return shape;
}

bool parsePythonBool(Scanner &scanner) {
  if (scanner.accept("True")) {
    return true;
  }
  scanner.require("False");
  return false;
}

NpyHeader parseNpyHeader(std::string_view text) {
  Scanner scanner(text, "the .npy header");
  std::optional<std::string_view> descr;
  std::optional<bool> isFortranOrder;
  std::optional<Shape> shape;
  scanner.require("{");
  while (!scanner.accept("}")) {
    const std::string_view key = scanner.quoted();
    scanner.require(":");
    if (key == "descr" && scanner.sees("[")) {
      throw DataError("it holds records; save each field as an array of its own");
    }
    if (key == "descr") {
      descr = scanner.quoted();
    } else if (key == "fortran_order") {
      isFortranOrder = parsePythonBool(scanner);
    } else if (key == "shape") {
      shape = parseNpyShape(scanner);
    } else {
      throw DataError(fmt::format("the .npy header has the unknown key '{}'", excerpt(key)));
    }
    scanner.accept(",");
  }
  if (!descr || !isFortranOrder || !shape) {
    throw DataError("the .npy header lacks one of 'descr', 'fortran_order' and 'shape'");
  }
  return {*descr, *isFortranOrder, *shape};
}

} // namespace

bool isNpy(std::string_view bytes) { return bytes.starts_with(npyMagic); }

Array readNpy(std::string_view bytes, Backing backing) {
  if (!isNpy(bytes)) {
    throw DataError("it is not in the .npy format");
  }
  const std::uint64_t version = numberAt(bytes, npyMagic.size(), 1, "the version");
  if (version < 1 || version > 3) {
    throw DataError(fmt::format("version {} of the .npy format is not supported", version));
  }
  const std::size_t lengthAt = npyMagic.size() + 2;
  const std::size_t lengthBytes = version == 1 ? 2 : 4;
  const std::uint64_t length = numberAt(bytes, lengthAt, lengthBytes, "the header's length");
  NpyHeader header = parseNpyHeader(bytesAt(bytes, lengthAt + lengthBytes, length, "the header"));
  if (header.isFortranOrder) {
    std::ranges::reverse(header.shape);
  }
  Array array = arrayFromBytes(typeOfDescr(header.descr), header.shape, bytes.substr(lengthAt + lengthBytes + length),
                               backing, header.descr.starts_with('>'));
  if (!header.isFortranOrder) {
    return array;
  }
  requireMemory(array.bytes().size());
  std::vector<std::size_t> reversedAxes(array.rank());
  std::iota(reversedAxes.rbegin(), reversedAxes.rend(), 0);
  return transpose(reversedAxes, array);
}

std::string writeNpy(const Array &array) {
  constexpr std::size_t alignment = 64;
  constexpr std::size_t prefixBytes = npyMagic.size() + 4;
  std::string extents;
  for (const std::int64_t extent : array.shape()) {
    extents += fmt::format("{}{}", extents.empty() ? "" : ", ", extent);
  }
  std::string header = fmt::format(
      "{{'descr': '{}{}', 'fortran_order': False, 'shape': ({}{}), }}", byteSize(array.type()) == 1 ? '|' : '<',
      std::ranges::find(npyCodes, array.type(), &NpyCode::type)->code, extents, array.rank() == 1 ? "," : "");
  header.append(alignment - 1 - ((prefixBytes + header.size()) % alignment), ' ') += '\n';

  std::string file(npyMagic);
  file += {1, 0, static_cast<char>(header.size() & 0xFFU), static_cast<char>(header.size() >> 8U)};
  file += header;
  file.append(array.data<char>(), array.bytes().size());
  return file;
}

} // namespace moa::runtime
