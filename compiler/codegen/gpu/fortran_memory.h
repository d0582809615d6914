#pragma once

#include "compiler/codegen/gpu/device.h"
#include "compiler/codegen/gpu/fortran_scope.h"

namespace moa::codegen {

/// For the head of a module, if an entry has a workspace.
inline constexpr std::string_view fortranAllocator = R"(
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

/// Likewise, if some inputs may overlap.
inline constexpr std::string_view fortranSpanType = R"(
  ! A device refuses two arrays that overlap in part, so inputs that overlap go there as one span of bytes.
  type :: moa_span
    integer(i64) :: first = 0, bytes = 0, alignment = 1
    logical :: is_joined = .false.
  end type
)";

inline constexpr std::string_view fortranSpanJoiner = R"(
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

/// The part of a kernel's entry that finds each array its place, and then calls the device work.
///
/// gfortran maps an empty array like any other, and libgomp takes any two empty ranges for the same one. So an empty
/// array is placed in `moa_nothing`, where every clause finds it present.
class FortranMemory {
public:
  FortranMemory(const onf::Kernel &kernel, FortranScope &scope, Lines &declarations)
      : kernel_(kernel), scope_(scope), declarations_(declarations), body_(scope.body()) {}

  /// Returns from the entry if there is no memory. `bytes` is the call of the workspace function.
  void acquireWorkspace(const onf::WorkspaceLayout &layout, const std::string &bytes, const std::string &workspace,
                        const std::string &status) {
    declarations_.line("integer(c_size_t) :: moa_bytes");
    declarations_.line("integer(c_intptr_t) :: moa_next");
    declarations_.line("type(c_ptr) :: moa_memory");
    body_.line("moa_bytes = " + bytes);
    body_.line("{} = {}", status, static_cast<int>(Status::NoMemory));
    body_.line("if (moa_bytes < 0) return");
    body_.line("moa_memory = " + workspace);
    body_.line("if (.not. c_associated({})) moa_memory = moa_malloc(max(moa_bytes, 1_c_size_t))", workspace);
    body_.line("if (.not. c_associated(moa_memory)) return");
    body_.line("moa_next = iand(transfer(moa_memory, moa_next) + {0}, not({0}_c_intptr_t))", layout.alignment - 1);
    for (const onf::Buffer &buffer : layout.shared) {
      // The layout has only a bound on the elements that are mapped.
      const Expr elements = std::ranges::find(kernel_.buffers, buffer.name, &onf::Buffer::name)->elements;
      place(scope_.arrayName(buffer.name), buffer.type, "transfer(moa_next, moa_memory)", elements);
      if (&buffer != &layout.shared.back()) {
        body_.line("moa_next = moa_next + {}*({})", layout.alignment, scope_.print(onf::linesOf(buffer, layout)));
      }
    }
  }

  /// Returns the name under which the device work gets each array that it maps.
  std::map<std::string, std::string> placeParameters() {
    const bool joins = !inputsThatMayOverlap(kernel_).empty();
    std::map<std::string, std::string> pointers;
    for (const Parameter &parameter : mappedParametersOf(kernel_)) {
      if (parameter.storage.empty()) {
        continue;
      }
      const std::string &name = scope_.arrayName(parameter.name);
      const Expr elements = productOf(parameter.storage);
      declarations_.line("target :: " + name);
      place(pointers[name] = scope_.claim(name), parameter.type, fmt::format("moa_loc({})", name), elements);
      if (joins && parameter.role == Role::Input) {
        body_.line("moa_spans({0}) = moa_span(transfer(moa_at, 0_c_intptr_t), {1}*({2}), {1})", ++spans_,
                   byteSize(parameter.type), scope_.print(elements));
      }
    }
    return pointers;
  }

  /// Runs the statement `call` with the inputs that overlap on the device. Returns the internal procedure that
  /// this takes, if any.
  Lines callDevice(const std::string &call) {
    Lines internal = body_.blank();
    if (placesAny_) {
      body_.directive("acc data create(moa_nothing)");
    }
    if (spans_ == 0) {
      body_.line(call);
    } else {
      declarations_.line("type(moa_span) :: moa_spans({})", spans_);
      declarations_.line("integer :: moa_count");
      body_.line("moa_count = {}", spans_);
      body_.line("call moa_join_spans(moa_spans, moa_count)");
      body_.line("call moa_with_spans(moa_count)");

      // Not `enter data`, with which gfortran would leave the address of a pointer on the stack mapped.
      internal.between("contains");
      internal.open("recursive subroutine moa_with_spans(moa_left)");
      internal.line("integer, value :: moa_left");
      internal.line("integer(i8), pointer, contiguous :: moa_joined(:)");
      internal.open("if (moa_left == 0) then");
      internal.line(call);
      internal.between("else");
      internal.line("call c_f_pointer(transfer(int(moa_spans(moa_left)%first, c_intptr_t), moa_at), moa_joined, "
                    "[moa_spans(moa_left)%bytes])");
      internal.directive("acc data copyin(moa_joined)");
      internal.line("call moa_with_spans(moa_left - 1)");
      internal.directive("acc end data");
      internal.close("end if");
      internal.close("end subroutine");
    }
    if (placesAny_) {
      body_.directive("acc end data");
    }
    return internal;
  }

  void releaseWorkspace(const std::string &workspace) {
    body_.line("if (.not. c_associated({})) call moa_free(moa_memory)", workspace);
  }

private:
  void place(const std::string &pointer, Type type, const std::string &address, Expr elements) {
    if (!std::exchange(placesAny_, true)) {
      declarations_.line("integer(i64), target :: moa_nothing");
      declarations_.line("type(c_ptr) :: moa_at");
      body_.comment("An empty array is placed in moa_nothing, where the device finds it present.");
    }
    declarations_.line("{}, pointer, contiguous :: {}(:)", fortranType(type, true), pointer);
    const std::string count = scope_.print(elements);
    body_.line("moa_at = moa_loc(moa_nothing)");
    body_.line("if ({} > 0) moa_at = {}", count, address);
    body_.line("call c_f_pointer(moa_at, {}, [{}])", pointer, count);
  }

  const onf::Kernel &kernel_;
  FortranScope &scope_;
  Lines &declarations_;
  Lines &body_;
  bool placesAny_ = false;
  std::size_t spans_ = 0;
};

} // namespace moa::codegen
