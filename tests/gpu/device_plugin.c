/* An OpenACC device with memory of its own, as a plugin for the libgomp of GCC 12.

   libgomp maps the data as it would for a GPU, and the host's code for each launch then runs on the copies, in one
   thread. New memory is all ones, which reads as NaN or -1. So a clause shows that moves too little, or the wrong
   way. A race does not, nor does a pointer in C that no clause names: `moac audit` finds those. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The numbers of libgomp's plugin interface. */
enum { INTERFACE_VERSION = 1, RUNS_HOST_CODE = 1 << 1, HAS_OPENACC = 1 << 3, NVIDIA = 5 };
enum { PROPERTY_MEMORY = 1, PROPERTY_FREE_MEMORY = 2 };

typedef union {
  const char *text;
  size_t number;
} property;

/* Each allocation lies between two guards. The first begins with the allocation's size. */
enum { GUARD = 256, FRESH = 0xFF };

static const size_t capacity = (size_t)1 << 40;
static _Atomic size_t in_use;

static _Noreturn void fail(const char *why) {
  fprintf(stderr, "device: %s\n", why);
  abort();
}

static bool is_fresh(const unsigned char *bytes, size_t count) {
  return bytes[0] == FRESH && memcmp(bytes, bytes + 1, count - 1) == 0;
}

unsigned GOMP_OFFLOAD_version(void) { return INTERFACE_VERSION; }
const char *GOMP_OFFLOAD_get_name(void) { return "nvptx"; }
unsigned GOMP_OFFLOAD_get_caps(void) { return RUNS_HOST_CODE | HAS_OPENACC; }
int GOMP_OFFLOAD_get_type(void) { return NVIDIA; }
int GOMP_OFFLOAD_get_num_devices(void) { return 1; }
bool GOMP_OFFLOAD_init_device(int device) { return true; }
bool GOMP_OFFLOAD_fini_device(int device) { return true; }
void *GOMP_OFFLOAD_openacc_create_thread_data(int device) { return NULL; }
void GOMP_OFFLOAD_openacc_destroy_thread_data(void *data) {}

property GOMP_OFFLOAD_openacc_get_property(int device, int which) {
  return (property){.number = which == PROPERTY_MEMORY ? capacity : which == PROPERTY_FREE_MEMORY ? capacity - in_use : 0};
}

void *GOMP_OFFLOAD_alloc(int device, size_t size) {
  void *block;
  if (posix_memalign(&block, GUARD, size + 2 * GUARD) != 0) {
    return NULL;
  }
  memset(block, FRESH, size + 2 * GUARD);
  memcpy(block, &size, sizeof size);
  in_use += size;
  return (char *)block + GUARD;
}

bool GOMP_OFFLOAD_free(int device, void *memory) {
  unsigned char *const block = (unsigned char *)memory - GUARD;
  size_t size;
  memcpy(&size, block, sizeof size);
  if (!is_fresh(block + sizeof size, GUARD - sizeof size) || !is_fresh(block + GUARD + size, GUARD)) {
    fail("a launch wrote outside the memory that was mapped");
  }
  in_use -= size;
  free(block);
  return true;
}

bool GOMP_OFFLOAD_host2dev(int device, void *to, const void *from, size_t size) {
  memcpy(to, from, size);
  return true;
}

bool GOMP_OFFLOAD_dev2host(int device, void *to, const void *from, size_t size) {
  memcpy(to, from, size);
  return true;
}

void GOMP_OFFLOAD_openacc_exec(void (*launch)(void *), size_t count, void **on_host, void **on_device, unsigned *shape,
                               void *mapping) {
  launch(on_device);
}

/* libgomp wants these to exist. The kernels are built without device code, and use no queue. */
#define UNUSED(name) \
  void GOMP_OFFLOAD_##name(void) { fail(#name " is not supported"); }
UNUSED(load_image)
UNUSED(unload_image)
UNUSED(openacc_async_construct)
UNUSED(openacc_async_destruct)
UNUSED(openacc_async_test)
UNUSED(openacc_async_synchronize)
UNUSED(openacc_async_serialize)
UNUSED(openacc_async_queue_callback)
UNUSED(openacc_async_exec)
UNUSED(openacc_async_dev2host)
UNUSED(openacc_async_host2dev)
