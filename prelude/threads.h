/* How a team of threads shares the tasks of a kernel. A team of one makes no call to OpenMP. */
#pragma once
#include "head.h"

/* One copy of the machine code serves every caller, and small functions compile sooner than one that holds them all. */
#if defined(__clang__)
#define MOA_NOINLINE __attribute__((noinline))
#elif defined(__GNUC__)
#define MOA_NOINLINE __attribute__((noinline, noclone))
#else
#define MOA_NOINLINE
#endif

#ifdef _OPENMP
#include <omp.h>
#define MOA_OMP(directive) _Pragma(#directive)
#define MOA_IF_OMP(with, without) (with)
#else
#define MOA_OMP(directive)
#define MOA_IF_OMP(with, without) (without)
#endif

static inline int moa_team(int64_t wanted) {
  const int available = wanted > 1 ? MOA_IF_OMP(omp_get_max_threads(), 1) : 1;
  return wanted > 1 && wanted < available ? (int)wanted : available;
}

/* libgomp ends the threads that a region leaves out and makes them again for the next, so there every region has the
   same size, and the threads outside the team only wait. LLVM's runtime keeps its threads. */
#ifdef KMP_VERSION_MAJOR
#define MOA_PARALLEL(team, most) MOA_OMP(omp parallel num_threads(team))
#else
#define MOA_PARALLEL(team, most) MOA_OMP(omp parallel num_threads(moa_team(most)))
#endif

/* A thread whose number is `team` or more has no slice of the workspace, and gets no task. */
typedef struct {
  int64_t number, team;
} moa_thread;

/* The region may have fewer threads than were asked for. */
static inline moa_thread moa_this_thread(int64_t team) {
  const int present = team > 1 ? MOA_IF_OMP(omp_get_num_threads(), 1) : 1;
  return (moa_thread){team > 1 ? MOA_IF_OMP(omp_get_thread_num(), 0) : 0, team < present ? team : present};
}

/* Where a thread's even share of the tasks begins (edge 0) or ends (edge 1). It is the same share on every call. */
static inline int64_t moa_share(moa_thread thread, int64_t tasks, int edge) {
  const int64_t each = thread.team > 1 ? (tasks + thread.team - 1) / thread.team : tasks;
  const int64_t task = thread.number < thread.team ? (thread.number + edge) * each : tasks;
  return task < tasks ? task : tasks;
}

/* The first task that no thread has begun. */
static inline int64_t moa_claim(moa_thread thread, int64_t *claimed) {
  int64_t task = INT64_MAX;
  if (thread.number < thread.team) {
    MOA_OMP(omp atomic capture)
    task = (*claimed)++;
  }
  return task;
}

static inline void moa_wait_for_team(moa_thread thread) {
  if (thread.team > 1) {
    MOA_OMP(omp barrier)
  }
}
