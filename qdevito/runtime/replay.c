/* Calls compiled loops step after step, turning the rings of time levels, so that Python stays out of the time loop. */
#include <stdint.h>
#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

/* A call runs at the steps n where n - shift is a multiple of interval. Without an entry, it hands over to the caller. */
typedef struct { int (*entry)(void *); void *arguments; int64_t interval, shift; } Call;
/* At step n the argument points to the level (n - shift) / interval, modulo their count. */
typedef struct { char **argument; char *first; int64_t stride, count, interval, shift; } Ring;
typedef struct { Call *calls; int64_t call_count; Ring *rings; int64_t ring_count, direction, step, stop, next; } Tape;

static int64_t modulo(int64_t a, int64_t b) { return (a % b + b) % b; }

/* Denormal numbers, of which the quiet side of every wavefront is full, can be a hundred times slower. While `flush`
   holds they count as zero, in the loops' threads and in the callbacks. */
void flush_denormals(int flush, int threads) {
#if defined(__SSE2__)
  static _Thread_local unsigned before;
#pragma omp parallel num_threads(threads)
  {
    if (flush) before = _mm_getcsr();
    _mm_setcsr(flush ? before | 0x8040 : before);
  }
#endif
}

/* Returns 0 at the stop, 1 to hand over at the call before `next`, and -1 if a loop failed. */
int replay(Tape *tape) {
  for (; tape->step != tape->stop; tape->step += tape->direction, tape->next = 0) {
    for (Ring *ring = tape->rings; !tape->next && ring < tape->rings + tape->ring_count; ring++) {
      int64_t n = tape->step - ring->shift;
      *ring->argument = ring->first + ring->stride * modulo((n - modulo(n, ring->interval)) / ring->interval, ring->count);
    }
    while (tape->next < tape->call_count) {
      Call *call = tape->calls + tape->next++;
      if (modulo(tape->step - call->shift, call->interval)) continue;
      if (!call->entry) return 1;
      if (call->entry(call->arguments)) return -1;
    }
  }
  return 0;
}
