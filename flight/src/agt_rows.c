/* One row of the progress law: its inputs, and its sums. */
#include "agt_private.h"

/* How many sums are worked out side by side, so that each input is fetched once for them all. */
#define LANES 4u

/* Some inputs of a row that are next to each other, as their weights are. */
typedef struct {
    size_t at; /* where the weights start, in bytes from a sum's first */
    const double *values;
    const double *end;
} input_run;

/* What a row reads: the memories, the deviations at the knots before it, and the present one.
 * Terms of knots that are not before the row, or that would be before the first, are left out. */
typedef struct {
    input_run runs[3]; /* none is empty */
    const input_run *end;
    size_t bytes; /* of all of a sum's weights */
    double memories[AGT_MAX_MEMORIES];
} row_inputs;

static input_run *with_run(input_run *run, size_t first, const double *values, size_t count)
{
    if (count == 0u) {
        return run;
    }
    run->at = 4u * first;
    run->values = values;
    run->end = values + count;
    return run + 1;
}

static void gather(const agt_guidance *guidance, size_t row, const double *present, row_inputs *z)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    const size_t lags = row < table->history ? row : table->history;
    const size_t memories = row < table->memories ? row : table->memories;
    const size_t past = table->memories + table->history * n;
    for (size_t knot = 0; knot < memories; knot++) {
        z->memories[knot] = guidance->deviations[knot * n + table->memory_state];
    }
    input_run *run = with_run(z->runs, 0, z->memories, memories);
    run = with_run(run, past - lags * n, guidance->deviations + (row - lags) * n, lags * n);
    z->end = with_run(run, past, present, n);
    z->bytes = 4u * (past + n);
}

/* Most of a call is spent here. Each of `lanes` sums, whose weights are `stride` bytes apart, takes
 * its terms one at a time, in order. */
static inline void add_terms(double *sums, size_t lanes, const uint8_t *weights, size_t stride,
                             const row_inputs *z, uint32_t *check)
{
    const input_run *run = z->runs;
    do {
        const uint8_t *weight = weights + run->at;
        const double *value = run->values;
        do {
            AGT_UNROLLED
            for (size_t lane = 0; lane < lanes; lane++) {
                sums[lane] += agt_take_f32(weight + lane * stride, check) * *value;
            }
            weight += 4;
        } while (++value != run->end);
    } while (++run != z->end);
}

/* Starts `lanes` outputs from their nominal values, and adds their linear parts. They are volatile
 * so that no compiler calls memcpy. */
static inline void set_outputs(volatile double *outputs, size_t lanes, const uint8_t *nominal,
                               const uint8_t *gains, const row_inputs *z, uint32_t *check)
{
    double sums[LANES];
    AGT_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++) {
        sums[lane] = agt_take_f64(nominal + 8u * lane, check);
    }
    add_terms(sums, lanes, gains, z->bytes, z, check);
    AGT_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++) {
        outputs[lane] = sums[lane];
    }
}

/* Adds one hinge's part to the m outputs. Its weights count in the checksum even if it has none. */
static inline void add_hinge(double *outputs, size_t m, const uint8_t *weights, double height,
                             uint32_t *check)
{
    const double *end = outputs + m;
    const bool is_active = height > 0.0;
    do {
        const double weight = agt_take_f32(weights, check);
        if (is_active) {
            *outputs += weight * height;
        }
        weights += 4;
    } while (++outputs != end);
}

/* Adds `lanes` hinges to the m outputs. Each has its offset, its slopes, and its m weights. */
static inline void add_hinges(double *outputs, size_t m, size_t lanes, const uint8_t *hinges,
                              const row_inputs *z, uint32_t *check)
{
    const size_t stride = 4u + z->bytes + 4u * m;
    double heights[LANES];
    AGT_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++) {
        heights[lane] = agt_take_f32(hinges + lane * stride, check);
    }
    add_terms(heights, lanes, hinges + 4, stride, z, check);
    AGT_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++) {
        add_hinge(outputs, m, hinges + lane * stride + 4u + z->bytes, heights[lane], check);
    }
}

/* The order of summation is part of the table format: v, the oldest term on, then each hinge. */
uint32_t agt_evaluate_row(const agt_guidance *guidance, size_t row, const double *present,
                          double *outputs)
{
    const agt_table *table = guidance->table;
    const size_t m = table->controls;
    row_inputs z;
    gather(guidance, row, present, &z);
    const size_t hinge_bytes = 4u + z.bytes + 4u * m;
    const uint8_t *nominal = table->nominal_controls + 8u * row * m;
    const uint8_t *at = table->rows + row * (m * z.bytes + table->hinges * hinge_bytes);
    uint32_t check = 0;
    size_t i = 0;
    for (; i + 2u <= m; i += 2u, at += 2u * z.bytes) {
        set_outputs(outputs + i, 2, nominal + 8u * i, at, &z, &check);
    }
    if (i < m) {
        set_outputs(outputs + i, 1, nominal + 8u * i, at, &z, &check);
        at += z.bytes;
    }
    size_t left = table->hinges;
    for (; left >= LANES; left -= LANES, at += LANES * hinge_bytes) {
        add_hinges(outputs, m, LANES, at, &z, &check);
    }
    for (; left > 0u; left--, at += hinge_bytes) {
        add_hinges(outputs, m, 1, at, &z, &check);
    }
    return check;
}
