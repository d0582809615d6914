// Counts the loads and stores of code that was compiled with GCC's -fsanitize=thread, whose hooks these are, and
// linked with --wrap for memcpy and memset. It stands in for the sanitizer's library.

#include <stddef.h>
#include <stdint.h>

enum { MAX_ARRAYS = 16 };

/// `reads` and `writes` have a counter for each byte.
struct watched {
  uintptr_t begin;
  size_t bytes;
  uint32_t *reads;
  uint32_t *writes;
};

static struct watched arrays[MAX_ARRAYS];
static int array_count;

void watch(const void *begin, size_t bytes, uint32_t *reads, uint32_t *writes) {
  arrays[array_count++] = (struct watched){(uintptr_t)begin, bytes, reads, writes};
}

static void record(const void *address, size_t bytes, int is_write) {
  for (int array = 0; array < array_count; ++array) {
    const struct watched *each = &arrays[array];
    for (size_t at = (uintptr_t)address - each->begin, done = 0; at < each->bytes && done < bytes; ++at, ++done) {
      ++(is_write ? each->writes : each->reads)[at];
    }
  }
}

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the compiler and the linker pick the names.
#define HOOKS(bytes)                                                                                                   \
  void __tsan_read##bytes(const void *address) { record(address, bytes, 0); }                                          \
  void __tsan_write##bytes(const void *address) { record(address, bytes, 1); }

HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)

void __tsan_read_range(const void *address, size_t bytes) { record(address, bytes, 0); }
void __tsan_write_range(const void *address, size_t bytes) { record(address, bytes, 1); }
void __tsan_init(void) {}
void __tsan_func_entry(const void *caller) { (void)caller; }
void __tsan_func_exit(void) {}

void *__real_memcpy(void *to, const void *from, size_t bytes);
void *__real_memset(void *to, int value, size_t bytes);

void *__wrap_memcpy(void *to, const void *from, size_t bytes) {
  record(from, bytes, 0);
  record(to, bytes, 1);
  return __real_memcpy(to, from, bytes);
}

void *__wrap_memset(void *to, int value, size_t bytes) {
  record(to, bytes, 1);
  return __real_memset(to, value, bytes);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
