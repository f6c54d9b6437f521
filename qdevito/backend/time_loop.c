/* Runs a call list step after step, rotating the rings of time levels, so that Python stays out of the time loop.
   Time tiling: the steps between two callbacks run tile by tile, so that a tile takes several steps while in cache. */
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

typedef struct { int64_t first, stop; } Span;
/* A call runs at the steps n where n - shift is a multiple of interval. Without an entry, it is a Python callback.
   Its arguments start at a slot, and `bounds` are the slots of its first and last index along each of its `axes`. It
   covers `box`; or, with `keys`, a list of points in rising order of their key, which is x << 32 | y. */
typedef struct {
  int (*entry)(void *);
  int64_t arguments, interval, shift, active_only, *keys, axes;
  Span box[3];
  int64_t bounds[3][2];
} Call;
/* At step n the slot points to the level (n - shift) / interval, modulo their count. */
typedef struct { int64_t slot, first, stride, count, interval, shift; } Ring;
/* `done` counts the calls from the step `origin` on, and ends at `total`. `depths`, if given, are the active region, to
   which `active_only` calls keep: a span of the last axis for each column that is `width` cells a side, with `rows`
   columns to each x. Tiles of the size `tile` cover `extent`; in the i-th call of a pass of `steps` steps they lie
   `skews`[i] further back. */
typedef struct {
  int64_t origin, done, total;
  Span *depths;
  int64_t width, rows;
  int64_t direction, tile[2], steps, slab, threads, extent[2], (*skews)[2];
  Call *calls;
  int64_t call_count;
  Ring *rings;
  int64_t ring_count, *slots, slot_count;
} CallList;

static int64_t modulo(int64_t a, int64_t b) { return a % b + (a % b < 0 ? b : 0); }

static Span overlap(Span a, Span b) {
  return (Span){a.first > b.first ? a.first : b.first, a.stop < b.stop ? a.stop : b.stop};
}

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
  /* At the end of a parallel region, clang's runtime puts back the calling thread's setting. */
  _mm_setcsr(flush ? before | 0x8040 : before);
#endif
}

static int due(Call *call, int64_t step) { return call->interval == 1 || !modulo(step - call->shift, call->interval); }

static void rotate_rings(CallList *list, int64_t *slots, int64_t step) {
  for (Ring *ring = list->rings; ring < list->rings + list->ring_count; ring++) {
    int64_t n = step - ring->shift, rotations = ring->interval == 1 ? n : (n - modulo(n, ring->interval)) / ring->interval;
    slots[ring->slot] = ring->first + ring->stride * modulo(rotations, ring->count);
  }
}

/* The first of the call's points at or after (x, y). */
static int64_t find(Call *call, int64_t x, int64_t y) {
  Span range = call->box[0];
  while (range.first < range.stop) {
    int64_t middle = (range.first + range.stop) / 2;
    if (call->keys[middle] < (x << 32) + y) range.first = middle + 1;
    else range.stop = middle;
  }
  return range.first;
}

static int run_box(Call *call, int64_t *slots, Span box[3]) {
  for (int axis = 0; axis < call->axes; axis++) {
    if (box[axis].first >= box[axis].stop) return 0;
    slots[call->bounds[axis][0]] = box[axis].first;
    slots[call->bounds[axis][1]] = box[axis].stop - 1;
  }
  return call->entry(slots + call->arguments);
}

/* Run a call on the active part of `box`. Columns in a row that have the same span run together. */
static int run_active(CallList *list, Call *call, int64_t *slots, Span box[3]) {
  int z = call->axes - 1, along = z - 1;
  int64_t width = list->width;
  Span xs = along ? box[0] : (Span){0, 1};
  for (int64_t x = xs.first / width; x * width < xs.stop; x++) {
    Span part[3] = {overlap(xs, (Span){x * width, (x + 1) * width})}, *row = list->depths + x * list->rows;
    for (int64_t first = box[along].first / width, stop; first * width < box[along].stop; first = stop) {
      for (stop = first + 1; stop * width < box[along].stop; stop++)
        if (row[stop].first != row[first].first || row[stop].stop != row[first].stop) break;
      part[along] = overlap(box[along], (Span){first * width, stop * width});
      part[z] = overlap(box[z], row[first]);
      if (run_box(call, slots, part)) return -1;
    }
  }
  return 0;
}

static int run_within(CallList *list, Call *call, int64_t *slots, Span x, Span y) {
  Span box[3] = {call->box[0], call->box[1], call->box[2]};
  if (!call->keys) {
    box[0] = overlap(box[0], x);
    box[1] = overlap(box[1], y);
    if (box[0].first >= box[0].stop || box[1].first >= box[1].stop) return 0;
    return call->active_only && list->depths ? run_active(list, call, slots, box) : run_box(call, slots, box);
  }
  x = overlap(x, (Span){0, list->extent[0]});
  y = overlap(y, (Span){0, list->extent[1]});
  int64_t rows = y.stop - y.first == list->extent[1] ? x.stop - x.first : 1;
  for (int64_t row = x.first; row < x.stop; row += rows) {
    box[0] = (Span){find(call, row, y.first), find(call, row + rows - 1, y.stop)};
    if (run_box(call, slots, box)) return -1;
  }
  return 0;
}

/* Run `calls`, which belong to one step, on the tile at (x, y), slab by slab. */
static int run_step(CallList *list, int64_t *slots, Span calls, int64_t x, int64_t y) {
  int64_t count = list->call_count, step = list->origin + calls.first / count * list->direction;
  rotate_rings(list, slots, step);
  for (int64_t slab = x; slab < x + list->tile[0]; slab += list->slab) {
    Call *call = list->calls + calls.first % count;
    int64_t(*skew)[2] = list->skews + calls.first - list->done / count * count;
    for (int64_t i = calls.first; i < calls.stop; i++, call++, skew++) {
      Span along_x = {slab - (*skew)[0], slab - (*skew)[0] + list->slab};
      Span along_y = {y - (*skew)[1], y - (*skew)[1] + list->tile[1]};
      if (due(call, step) && run_within(list, call, slots, along_x, along_y)) return -1;
    }
  }
  return 0;
}

/* Run the calls from `done` up to `stop` on the tiles of one x. Another thread may be at the x before, and stays ahead. */
static int run_column(CallList *list, int64_t stop, int64_t column, _Atomic int64_t *progress) {
  int64_t count = list->call_count, end = list->extent[1] + list->skews[list->steps * count][1], slots[list->slot_count];
  int failed = 0;
  memcpy(slots, list->slots, sizeof slots);
  for (int64_t y = 0; y < end; y += list->tile[1])
    for (int64_t first = list->done; first < stop; first = (first / count + 1) * count) {
      while (column && progress[column - 1] <= progress[column]) sched_yield();
      Span calls = overlap((Span){first, stop}, (Span){first, (first / count + 1) * count});
      failed |= run_step(list, slots, calls, column * list->tile[0], y);
      progress[column]++;
    }
  return failed;
}

/* Run the calls from `done` up to `stop`, among which no callback is due. */
static int run_pass(CallList *list, int64_t stop) {
  int64_t columns = (list->extent[0] + list->skews[list->steps * list->call_count][0] - 1) / list->tile[0] + 1;
  _Atomic int64_t progress[columns];
  int failed = 0;
  for (int64_t column = 0; column < columns; column++) progress[column] = 0;
  if (list->threads > 1) {
#pragma omp parallel for schedule(monotonic : dynamic) reduction(| : failed) num_threads(list->threads)
    for (int64_t column = 0; column < columns; column++) failed |= run_column(list, stop, column, progress);
  } else { /* Outside any parallel region, so that the loops' own threads come from OpenMP's pool. */
    for (int64_t column = 0; column < columns; column++) failed |= run_column(list, stop, column, progress);
  }
  list->done = stop;
  return failed;
}

/* Returns 0 at the end, 1 if the call before `done` is a callback to run, and -1 if a loop failed. */
int run_time_loop(CallList *list) {
  int64_t count = list->call_count;
  while (list->done < list->total) {
    int64_t stop = list->done, last = (list->done / count + list->steps) * count;
    for (; stop < last && stop < list->total; stop++) {
      Call *call = list->calls + stop % count;
      if (!call->entry && due(call, list->origin + stop / count * list->direction)) break;
    }
    if (stop == list->done) return list->done++, 1;
    if (run_pass(list, stop)) return -1;
  }
  return 0;
}
