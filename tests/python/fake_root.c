/* Preloaded, it makes a process read its cgroups from a tree under $FAKE_ROOT, and see eight processors. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

static const char *moved(const char *path, char *buffer) {
  if (strcmp(path, "/proc/self/cgroup") && strcmp(path, "/proc/self/mountinfo") && strncmp(path, "/sys/fs/cgroup", 14)) {
    return path;
  }
  snprintf(buffer, 4096, "%s%s", getenv("FAKE_ROOT"), path);
  return buffer;
}

FILE *fopen(const char *path, const char *mode) { return REAL(fopen)(moved(path, (char[4096]){0}), mode); }
FILE *fopen64(const char *path, const char *mode) { return REAL(fopen64)(moved(path, (char[4096]){0}), mode); }

int open64(const char *path, int flags, ...) {
  va_list more;
  va_start(more, flags);
  const int mode = va_arg(more, int);
  va_end(more);
  return REAL(open64)(moved(path, (char[4096]){0}), flags, mode);
}

static int eight(size_t size, cpu_set_t *set) {
  memset(set, 0, size);
  for (int cpu = 0; cpu < 8; ++cpu) {
    CPU_SET_S(cpu, size, set);
  }
  return 0;
}

int sched_getaffinity(pid_t process, size_t size, cpu_set_t *set) { return eight(size, set); }
int pthread_getaffinity_np(pthread_t thread, size_t size, cpu_set_t *set) { return eight(size, set); }

/* Each new thread adds a byte to $FAKE_ROOT/threads. */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *), void *argument) {
  char path[4096];
  snprintf(path, sizeof path, "%s/threads", getenv("FAKE_ROOT"));
  FILE *log = fopen(path, "a");
  fputc('.', log);
  fclose(log);
  return REAL(pthread_create)(thread, attributes, start, argument);
}
