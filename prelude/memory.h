/* The workspace, and the inputs that go to a device. */
#pragma once
#include "head.h"

#ifdef __GNUC__
#define MOA_ALIGNED(bytes) __attribute__((aligned(bytes)))
#else
#define MOA_ALIGNED(bytes) _Alignas(bytes)
#endif

/* The extra line lets the first start at any address. SIZE_MAX stands for more than memory can hold. */
static inline size_t moa_workspace_bytes(int64_t shared_lines, int64_t slice_lines, int64_t slices, int64_t line) {
  if (((double)shared_lines + (double)slice_lines * (double)slices + 1) * (double)line > (double)(SIZE_MAX / 4)) {
    return SIZE_MAX;
  }
  const int64_t lines = shared_lines + slice_lines * slices;
  return lines == 0 ? 0 : (size_t)((lines + 1) * line);
}

static inline void *moa_take(uintptr_t *next, int64_t bytes) {
  void *const start = (void *)*next;
  *next += (uintptr_t)bytes;
  return start;
}

/* A device refuses two arrays that overlap in part, so inputs that overlap go there as one span of bytes. */
typedef struct {
  uintptr_t first, bytes, alignment;
  bool is_joined;
} moa_span;

static void moa_join_spans(moa_span *spans, int count) {
  for (moa_span *a = spans; a < spans + count; ++a) {
    for (moa_span *b = spans; b < a; ++b) {
      const uintptr_t first = a->first < b->first ? a->first : b->first;
      const uintptr_t end = a->first + a->bytes > b->first + b->bytes ? a->first + a->bytes : b->first + b->bytes;
      if (a->bytes > 0 && b->bytes > 0 && end - first < a->bytes + b->bytes) {
        *a = (moa_span){first, end - first, a->alignment > b->alignment ? a->alignment : b->alignment, true};
        *b = (moa_span){0, 0, 1, false};
      }
    }
  }
}

static void moa_map_spans(const moa_span *spans, int count, bool enters) {
  for (const moa_span *span = spans; span < spans + count; ++span) {
    const uintptr_t bytes = span->bytes + span->first % span->alignment;
    const char *const start = (const char *)(span->first + span->bytes - bytes);
    (void)start;
    if (span->is_joined && enters) {
#pragma acc enter data copyin(start[0 : bytes])
    } else if (span->is_joined) {
#pragma acc exit data delete (start[0 : bytes])
    }
  }
}
