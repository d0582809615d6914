#include "compiler/codegen/gpu/fortran_memory.h"

#include "compiler/codegen/gpu/device.h"
#include "compiler/symbolic/polynomial.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace moa::codegen {

const std::string_view fortranAllocator = R"(
  interface
    type(c_ptr) function moa_malloc(bytes) bind(c, name="malloc")
      import :: c_ptr, c_size_t
      integer(c_size_t), value :: bytes
    end function

    subroutine moa_free(address) bind(c, name="free")
      import :: c_ptr
      type(c_ptr), value :: address
    end subroutine
  end interface
)";

const std::string_view fortranSpanType = R"(
  ! A device refuses two arrays that overlap in part, so inputs that overlap go there as one span of bytes.
  type :: moa_span
    integer(i64) :: first = 0, bytes = 0, alignment = 1
    logical :: is_joined = .false.
  end type
)";

const std::string_view fortranSpanJoiner = R"(
  ! Leaves the spans that were joined at the front, and their number in n.
  subroutine moa_join_spans(s, n)
    integer, intent(inout) :: n
    type(moa_span), intent(inout) :: s(n)
    integer(i64) :: first, bytes
    integer :: a, b

    do a = 1, n
      do b = 1, a - 1
        first = min(s(a)%first, s(b)%first)
        bytes = max(s(a)%first + s(a)%bytes, s(b)%first + s(b)%bytes) - first
        if (min(s(a)%bytes, s(b)%bytes) > 0 .and. bytes < s(a)%bytes + s(b)%bytes) then
          s(a) = moa_span(first, bytes, max(s(a)%alignment, s(b)%alignment), .true.)
          s(b) = moa_span()
        end if
      end do
    end do
    b = 0
    do a = 1, n
      if (.not. s(a)%is_joined) cycle
      b = b + 1
      first = s(a)%first - modulo(s(a)%first, s(a)%alignment)
      s(b) = moa_span(first, s(a)%first + s(a)%bytes - first)
    end do
    n = b
  end subroutine
)";

void FortranMemory::place(const std::string &pointer, Type type, const std::string &address, Expr elements) {
  if (!std::exchange(placesAny_, true)) {
    declarations_.statement("integer(i64), target :: moa_nothing");
    declarations_.statement("type(c_ptr) :: moa_at");
    body_.comment("An empty array is placed in moa_nothing, where the device finds it present.");
  }
  declarations_.statement(fmt::format("{}, pointer, contiguous :: {}(:)", fortranType(type, true), pointer));
  const std::string count = scope_.print(elements, body_);
  body_.statement("moa_at = moa_loc(moa_nothing)");
  body_.statement(fmt::format("if ({} > 0) moa_at = {}", count, address));
  body_.statement(fmt::format("call c_f_pointer(moa_at, {}, [{}])", pointer, count));
}

void FortranMemory::acquireWorkspace(const onf::WorkspaceLayout &layout, const std::string &bytes,
                                     const std::string &workspace, const std::string &status) {
  declarations_.statement("integer(c_size_t) :: moa_bytes");
  declarations_.statement("integer(c_intptr_t) :: moa_next");
  declarations_.statement("type(c_ptr) :: moa_memory");
  body_.statement("moa_bytes = " + bytes);
  body_.statement(fmt::format("{} = {}", status, static_cast<int>(Status::NoMemory)));
  body_.statement("if (moa_bytes < 0) return");
  body_.statement("moa_memory = " + workspace);
  body_.statement(
      fmt::format("if (.not. c_associated({})) moa_memory = moa_malloc(max(moa_bytes, 1_c_size_t))", workspace));
  body_.statement("if (.not. c_associated(moa_memory)) return");
  body_.statement(
      fmt::format("moa_next = iand(transfer(moa_memory, moa_next) + {0}, not({0}_c_intptr_t))", layout.alignment - 1));
  for (const onf::Buffer &buffer : layout.shared) {
    // The layout has only a bound on the elements that are mapped.
    const Expr elements = std::ranges::find(kernel_.buffers, buffer.name, &onf::Buffer::name)->elements;
    place(scope_.arrayName(buffer.name), buffer.type, "transfer(moa_next, moa_memory)", elements);
    if (&buffer != &layout.shared.back()) {
      body_.statement(fmt::format("moa_next = moa_next + {}*({})", layout.alignment,
                                  scope_.print(onf::linesOf(buffer, layout), body_)));
    }
  }
}

void FortranMemory::releaseWorkspace(const std::string &workspace) {
  body_.statement(fmt::format("if (.not. c_associated({})) call moa_free(moa_memory)", workspace));
}

std::map<std::string, std::string> FortranMemory::placeParameters() {
  const bool joins = !inputsThatMayOverlap(kernel_).empty();
  std::map<std::string, std::string> pointers;
  for (const Parameter &parameter : mappedParametersOf(kernel_)) {
    if (parameter.storage.empty()) {
      continue;
    }
    const std::string &name = scope_.arrayName(parameter.name);
    const Expr elements = productOf(parameter.storage);
    declarations_.statement("target :: " + name);
    place(pointers[name] = scope_.claim(name), parameter.type, fmt::format("moa_loc({})", name), elements);
    if (joins && parameter.role == Role::Input) {
      body_.statement(fmt::format("moa_spans({0}) = moa_span(transfer(moa_at, 0_c_intptr_t), {1}*({2}), {1})", ++spans_,
                                  byteSize(parameter.type), scope_.print(elements, body_)));
    }
  }
  return pointers;
}

FortranLines FortranMemory::callDevice(const std::string &call) {
  FortranLines internal(body_.depth());
  if (placesAny_) {
    body_.directive("data create(moa_nothing)");
  }
  if (spans_ == 0) {
    body_.statement(call);
  } else {
    declarations_.statement(fmt::format("type(moa_span) :: moa_spans({})", spans_));
    declarations_.statement("integer :: moa_count");
    body_.statement(fmt::format("moa_count = {}", spans_));
    body_.statement("call moa_join_spans(moa_spans, moa_count)");
    body_.statement("call moa_with_spans(moa_count)");

    // Not `enter data`, with which gfortran would leave the address of a pointer on the stack mapped.
    internal.between("contains");
    internal.open("recursive subroutine moa_with_spans(moa_left)");
    internal.statement("integer, value :: moa_left");
    internal.statement("integer(i8), pointer, contiguous :: moa_joined(:)");
    internal.open("if (moa_left == 0) then");
    internal.statement(call);
    internal.between("else");
    internal.statement("call c_f_pointer(transfer(int(moa_spans(moa_left)%first, c_intptr_t), moa_at), moa_joined, "
                       "[moa_spans(moa_left)%bytes])");
    internal.directive("data copyin(moa_joined)");
    internal.statement("call moa_with_spans(moa_left - 1)");
    internal.directive("end data");
    internal.close("end if");
    internal.close("end subroutine");
  }
  if (placesAny_) {
    body_.directive("end data");
  }
  return internal;
}

} // namespace moa::codegen
