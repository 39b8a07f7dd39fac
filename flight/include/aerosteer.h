/* Aerosteer flight runtime: loads a guidance table and applies its history feedback law,
 *
 *     u_k = clip(v_k + sum over l <= k of K_kl (x_l - xbar_l)).
 *
 * Prototype software, not flight-qualified.
 *
 * Freestanding C99: no heap, no global state, no recursion, no library calls. Every loop is
 * bounded by the table's size, and all memory comes from the caller. Compile with
 * -ffp-contract=off and without -ffast-math; the commands are then the same bits on every
 * processor with IEEE 754 doubles. Units are those that the table names.
 */
#ifndef AEROSTEER_H
#define AEROSTEER_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define AGT_FORMAT_VERSION 1
#define AGT_MAX_STATES 32
#define AGT_MAX_CONTROLS 16
#define AGT_MAX_STEPS 1024
#define AGT_MAX_TABLE_BYTES 16777216

/* Doubles of workspace that guidance needs for n states, m controls and the given steps. */
#define AGT_WORKSPACE_LENGTH(n, m, steps) ((size_t)(n) * (size_t)(steps) + 2u * (size_t)(m))

/* ---- Tables ---------------------------------------------------------------------------- */

typedef enum {
    AGT_LOAD_OK = 0,
    AGT_LOAD_BAD_ARGUMENT = 1,      /* a null pointer */
    AGT_LOAD_TRUNCATED = 2,         /* fewer bytes than the header, or than it declares */
    AGT_LOAD_BAD_MAGIC = 3,         /* not a guidance table */
    AGT_LOAD_BAD_VERSION = 4,       /* a format version that this library does not read */
    AGT_LOAD_BAD_SIZE = 5,          /* more bytes than declared, or an impossible size */
    AGT_LOAD_BAD_CRC = 6,           /* the contents are damaged */
    AGT_LOAD_BAD_DIMENSIONS = 7,    /* n, m or the step count is zero or past its limit */
    AGT_LOAD_BAD_SECTION = 8,       /* a section's tag, length or padding is wrong */
    AGT_LOAD_UNKNOWN_SECTION = 9,   /* an essential section that this library does not know */
    AGT_LOAD_REPEATED_SECTION = 10, /* a section appears twice */
    AGT_LOAD_MISSING_SECTION = 11,  /* a required section is absent */
    AGT_LOAD_NOT_FINITE = 12,       /* a number is NaN or infinite */
    AGT_LOAD_BAD_TIMES = 13,        /* the knot times do not increase */
    AGT_LOAD_BAD_LIMITS = 14,       /* a lower control limit is above the upper one */
    AGT_LOAD_BAD_TEXT = 15          /* names or provenance are malformed */
} agt_load_status;

/* A validated view of a table's bytes. Read the first three fields; the rest is private. */
typedef struct {
    uint32_t states;   /* n */
    uint32_t controls; /* m */
    uint32_t steps;    /* N; there are N + 1 knots. Zero if no table is loaded. */
    const uint8_t *times;
    const uint8_t *nominal_states;
    const uint8_t *nominal_controls;
    const uint8_t *gains;
    const uint8_t *limits;
} agt_table;

/* Validates all `size` bytes at `data`, which may have any alignment, and makes `table` a view
 * of them. Nothing is copied: the bytes must stay in place, unchanged, while the table is used.
 * A refused table leaves `table` as it was. */
agt_load_status agt_table_load(agt_table *table, const void *data, size_t size);

/* The time of a knot, 0 <= knot <= N, and an entry of its nominal state. An index out of range,
 * or a null table, gives 0. */
double agt_table_time(const agt_table *table, uint32_t knot);
double agt_table_nominal_state(const agt_table *table, uint32_t knot, uint32_t state);

/* ---- Guidance -------------------------------------------------------------------------- */

/* Where several apply to one call, the highest value is returned. */
typedef enum {
    AGT_OK = 0,           /* a knot was sampled and the command is new */
    AGT_SATURATED = 1,    /* as AGT_OK, and a control was clipped to its limit */
    AGT_HOLD = 2,         /* between knots: the last command again */
    AGT_BEFORE_START = 3, /* before the first knot: the first nominal control */
    AGT_FINISHED = 4,     /* at or after the last knot: the last command again */
    AGT_MISSED_KNOT = 5,  /* a knot passed with no call; its deviation was replaced */
    AGT_BAD_SAMPLE = 6,   /* x was null or not finite; its deviation was replaced */
    AGT_OVERFLOW = 7,     /* the feedback sum was not finite: the nominal control */
    AGT_BAD_TIME = 8,     /* t was not finite or ran backwards: the last command again */
    AGT_NOT_READY = 9     /* a null pointer, no table, or too little workspace: no command */
} agt_status;

/* The state of one flight. All fields are private. Many may share one table. */
typedef struct {
    const agt_table *table;
    double *deviations;
    double *demand;
    double *command;
    double last_time;
    uint32_t next_knot;
} agt_guidance;

/* AGT_WORKSPACE_LENGTH for a loaded table; 0 for a null one. */
size_t agt_workspace_length(const agt_table *table);

/* Binds `guidance` to a loaded table and to `length` doubles of workspace, then resets it.
 * Both must outlive it. Returns AGT_OK or AGT_NOT_READY. */
agt_status agt_init(agt_guidance *guidance, const agt_table *table, double *workspace,
                    size_t length);

/* Forgets the flight so far. Returns AGT_OK or AGT_NOT_READY. */
agt_status agt_reset(agt_guidance *guidance);

/* Takes the time and the n navigated states, and writes m controls to `u`. They are finite and
 * within the table's limits for every status but AGT_NOT_READY, which writes nothing.
 *
 * Call at any rate. The first call at or after a knot's time is taken as that knot's sample, so
 * schedule a call on each knot; a time up to half a nanosecond early counts as on it. A missing
 * sample is replaced by the previous knot's deviation from the nominal. */
agt_status agt_update(agt_guidance *guidance, double t, const double *x, double *u);

/* The m controls of the present command before clipping, for telemetry; null if not ready. The
 * pointer is into the workspace and stays valid. */
const double *agt_demand(const agt_guidance *guidance);

#ifdef __cplusplus
}
#endif

#endif
