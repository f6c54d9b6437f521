/* The loops of one depth step, of its transpose, and of the imaging condition. `real` is defined on compiling.
   A batch is rows of complex points, a row to each field and frequency. A row takes its whole step while in cache. */
#include <stdint.h>
#include <string.h>

typedef void (*Execute)(void *plan, real *source, real *target);
/* `table` is (references, frequencies, points); `lens` and `log_lens_derivative` are (layers, frequencies, points).
   `scratch` has three rows to each thread; or, without `execute`, to each row, which the caller then transforms. */
typedef struct {
  int64_t rows, frequencies, points, threads;
  real *table, *lens, *log_lens_derivative, *scratch;
  Execute execute;
  void *forward, *inverse;
} Batch;
/* The `count` `references` that a layer blends, with `weights` and their `derivatives` (count, points), each twice. */
typedef struct { int64_t index, count, *references; real *weights, *derivatives; } Layer;
/* A row's spectrum, and the two sides of its inverse transform. */
typedef struct { real *spectrum, *source, *target; } Scratch;

#define EACH_POINT _Pragma("omp simd") for (int64_t p = 0; p < n; p += 2)
#define REAL_PART(a, b) (a[p] * b[p] - a[p + 1] * b[p + 1])
#define IMAGINARY_PART(a, b) (a[p] * b[p + 1] + a[p + 1] * b[p])

/* These act on `n` real numbers, and either `add` to `out` or overwrite it. `out` may be an operand. */
static inline void product(int64_t n, real *out, int add, const real *a, const real *b) {
  EACH_POINT {
    real re = REAL_PART(a, b), im = IMAGINARY_PART(a, b);
    out[p] = add ? out[p] + re : re, out[p + 1] = add ? out[p + 1] + im : im;
  }
}

static inline void weigh(int64_t n, real *out, int add, const real *a, const real *weights) {
#pragma omp simd
  for (int64_t p = 0; p < n; p++) out[p] = add ? out[p] + weights[p] * a[p] : weights[p] * a[p];
}

static real *at_frequency(Batch *batch, real *tables, int64_t index, int64_t row) {
  return tables + (index * batch->frequencies + row % batch->frequencies) * 2 * batch->points;
}

static Scratch scratch(Batch *batch, int64_t index, int64_t count) {
  real *first = batch->scratch + index * 2 * batch->points;
  return (Scratch){first, first + count * 2 * batch->points, first + count * 4 * batch->points};
}

/* What a row does on its way down before its inverse transform number `stage`, or after the last. */
static void down_row(Batch *batch, Layer *layer, int64_t stage, int64_t row, Scratch s, real *field,
                     real *derivative) {
  int64_t n = 2 * batch->points, last = stage - 1;
  field += row * n, derivative = derivative ? derivative + row * n : 0;
  if (stage == 1) weigh(n, field, 0, s.target, layer->weights);
  if (stage > 1) weigh(n, field, 1, s.target, layer->weights + last * n);
  if (derivative && stage == 1) weigh(n, derivative, 0, s.target, layer->derivatives);
  if (derivative && stage > 1) weigh(n, derivative, 1, s.target, layer->derivatives + last * n);
  if (stage < layer->count)
    return product(n, s.source, 0, s.spectrum, at_frequency(batch, batch->table, layer->references[stage], row));
  real *lens = at_frequency(batch, batch->lens, layer->index, row);
  product(n, field, 0, field, lens);
  if (!derivative) return;
  product(n, derivative, 0, derivative, lens);
  product(n, derivative, 1, field, at_frequency(batch, batch->log_lens_derivative, layer->index, row));
}

/* The same on its way up. It leaves in `spectrum` what the forward transform then turns into the field. */
static void up_row(Batch *batch, Layer *layer, int64_t stage, int64_t row, Scratch s, real *field) {
  int64_t n = 2 * batch->points;
  field += row * n;
  real *table = stage ? at_frequency(batch, batch->table, layer->references[stage - 1], row) : 0;
  if (stage == 0) product(n, field, 0, field, at_frequency(batch, batch->lens, layer->index, row));
  if (stage == 1) product(n, s.spectrum, 0, s.target, table);
  if (stage > 1) product(n, s.spectrum, 1, s.target, table);
  if (stage < layer->count) weigh(n, s.source, 0, field, layer->weights + stage * n);
}

/* Steps the fields `above` the layer down into `field`, which may be the same; also sets `derivative`, if given. */
void down(Batch *batch, Layer *layer, real *above, real *field, real *derivative) {
#pragma omp parallel for num_threads(batch->threads)
  for (int64_t thread = 0; thread < batch->threads; thread++) {
    Scratch s = scratch(batch, 3 * thread, 1);
    for (int64_t row = thread; row < batch->rows; row += batch->threads) {
      batch->execute(batch->forward, above + row * 2 * batch->points, s.spectrum);
      for (int64_t stage = 0; stage <= layer->count; stage++) {
        down_row(batch, layer, stage, row, s, field, derivative);
        if (stage < layer->count) batch->execute(batch->inverse, s.source, s.target);
      }
    }
  }
}

void up(Batch *batch, Layer *layer, real *field) {
#pragma omp parallel for num_threads(batch->threads)
  for (int64_t thread = 0; thread < batch->threads; thread++) {
    Scratch s = scratch(batch, 3 * thread, 1);
    for (int64_t row = thread; row < batch->rows; row += batch->threads) {
      for (int64_t stage = 0; stage <= layer->count; stage++) {
        up_row(batch, layer, stage, row, s, field);
        if (stage < layer->count) batch->execute(batch->inverse, s.source, s.target);
      }
      batch->execute(batch->forward, s.spectrum, field + row * 2 * batch->points);
    }
  }
}

/* One stage of every row, for a caller that makes the transforms itself. */
void down_stage(Batch *batch, Layer *layer, int64_t stage, real *field, real *derivative) {
  for (int64_t row = 0; row < batch->rows; row++)
    down_row(batch, layer, stage, row, scratch(batch, row, batch->rows), field, derivative);
}

void up_stage(Batch *batch, Layer *layer, int64_t stage, real *field) {
  for (int64_t row = 0; row < batch->rows; row++)
    up_row(batch, layer, stage, row, scratch(batch, row, batch->rows), field);
}

/* A line's size is a multiple of 8 points, so it holds a whole number of vectors. */
#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#elif defined(__AVX__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif
typedef real Vector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(real)), may_alias));
enum { LANES = VECTOR_BYTES / sizeof(real), GROUP = 8 };
const int64_t lanes = LANES;

/* `rows` of `lines` of `size` points, correlated at subsurface half-offsets of up to `offset_cells`. A band is (lines,
   vectors, offsets, lanes), by the position in the first field. `padded` has room for GROUP lines between margins of
   2 offset_cells points, all zero. */
typedef struct { int64_t rows, lines, size, offset_cells; real *padded; } Pairs;

#define INLINED static inline __attribute__((always_inline))

/* A few rows of one line. Forward, they add to the band; in the adjoint, the band and `second` add to `first`. */
INLINED void correlate_rows(Pairs *pairs, int count, int adjoint, real *first, real *second, Vector *band) {
  int64_t n = 2 * pairs->size, stride = n * pairs->lines, margin = 4 * pairs->offset_cells;
  int64_t second_stride = stride;
  if (margin) {
    second_stride = n + 2 * margin;
    for (int k = 0; k < count; k++)
      memcpy(pairs->padded + k * second_stride + margin, second + k * stride, n * sizeof(real));
    second = pairs->padded;
  }
  for (int64_t p = 0; p < n; p += LANES) {
    Vector held[GROUP];
    for (int k = 0; k < count; k++) held[k] = *(Vector *)(first + k * stride + p);
    for (int64_t shift = 0; shift <= 2 * margin; shift += 4, band++) {
      Vector sum = *band;
      for (int k = 0; k < count; k++) {
        Vector other = *(Vector *)(second + k * second_stride + p + shift);
        if (adjoint) held[k] += sum * other;
        else sum += held[k] * other;
      }
      if (!adjoint) *band = sum;
    }
    for (int k = 0; adjoint && k < count; k++) *(Vector *)(first + k * stride + p) = held[k];
  }
}

INLINED void correlate_all(Pairs *pairs, int adjoint, real *first, real *second, real *bands) {
  int64_t n = 2 * pairs->size;
  for (int64_t line = 0; line < pairs->lines; line++) {
    Vector *band = (Vector *)(bands + line * n * (2 * pairs->offset_cells + 1));
    for (int64_t row = 0, count; row < pairs->rows; row += count) {
      int64_t at = (row * pairs->lines + line) * n, left = pairs->rows - row;
      /* Constant counts let the compiler keep the rows in registers. */
      if (left >= GROUP) correlate_rows(pairs, count = GROUP, adjoint, first + at, second + at, band);
      else if (left >= 3) correlate_rows(pairs, count = 3, adjoint, first + at, second + at, band);
      else correlate_rows(pairs, count = 1, adjoint, first + at, second + at, band);
    }
  }
}

/* band(h, x) += Σ first(x) second(x + 2h) over the rows, for the real and the imaginary parts apart. */
void correlate(Pairs *pairs, real *first, real *second, real *band) { correlate_all(pairs, 0, first, second, band); }

/* first(x) += Σ band(h, x) second(x + 2h) over the offsets. */
void correlate_adjoint(Pairs *pairs, real *first, real *second, real *band) {
  correlate_all(pairs, 1, first, second, band);
}
