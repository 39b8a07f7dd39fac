/* Aerosteer flight runtime: loads a guidance table and applies its law. The paper's law is
 *
 *     u_k = clip(v_k + sum over l <= k of K_kl (x_l - xbar_l))
 *
 * on knots in time. The progress law adds hinge terms to that, places its knots by the flight's
 * own progress, and blends them in every call. tables/FORMAT.md defines both.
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

/* The library's version. AGT_VERSION orders them: 1.2.3 is 10203. */
#define AGT_VERSION_MAJOR 0
#define AGT_VERSION_MINOR 1
#define AGT_VERSION_PATCH 0
#define AGT_VERSION (AGT_VERSION_MAJOR * 10000 + AGT_VERSION_MINOR * 100 + AGT_VERSION_PATCH)

/* Checks the library's own invariants, never its input. Define it when you compile the library to
 * have your own handler called; by default it does nothing. */
#ifndef AGT_ASSERT
#define AGT_ASSERT(condition) ((void)sizeof(condition))
#endif

#define AGT_FORMAT_VERSION 1
#define AGT_MAX_STATES 32
#define AGT_MAX_CONTROLS 16
#define AGT_MAX_STEPS 1024
#define AGT_MAX_HINGES 64
#define AGT_MAX_MEMORIES 8
#define AGT_MAX_TABLE_BYTES 16777216

/* Doubles of workspace that guidance needs for n states, m controls and the given steps. */
#define AGT_WORKSPACE_LENGTH(n, m, steps)                                                          \
    (((size_t)(n) + (m) + 2u) * (steps) + 6u * (size_t)(m) + 2u * (size_t)(n) + 16u)

/* Bytes that agt_save needs. */
#define AGT_CHECKPOINT_BYTES(n, m, steps)                                                          \
    (48u + 8u * (AGT_WORKSPACE_LENGTH(n, m, steps) - (size_t)(steps)))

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
    AGT_LOAD_BAD_LIMITS = 14,       /* a lower limit or bound is above its upper one */
    AGT_LOAD_BAD_TEXT = 15,         /* names or provenance are malformed */
    AGT_LOAD_BAD_CORRIDOR = 16,     /* the lateral corridor is malformed */
    AGT_LOAD_WRONG_ANSWER = 17,     /* this processor does not reproduce the table's vectors */
    AGT_LOAD_NO_ROOM = 18,          /* the table needs more memory than was given */
    AGT_LOAD_OUT_OF_ORDER = 19,     /* an upload has a gap, or a step of it was skipped */
    AGT_LOAD_PENDING = 20,          /* a recheck has not reached the end yet */
    AGT_LOAD_BAD_LAW = 21,          /* the progress law's rule or sizes are impossible */
    AGT_LOAD_BAD_FRONT_END = 22,    /* the front end's data are impossible, or do not fit the law */
    AGT_LOAD_TOO_WIDE = 23          /* more states or controls than the caller's arrays hold */
} agt_load_status;

/* A validated view of a table's bytes. Read the first three fields; the rest is private. */
typedef struct {
    uint32_t states;   /* n */
    uint32_t controls; /* m */
    uint32_t steps;    /* N; there are N + 1 knots. Zero if no table is loaded. */
    uint32_t size;
    uint32_t crc;
    uint32_t lags;
    uint32_t flights;
    uint32_t corridor_rows;
    const uint8_t *data;
    const uint8_t *times;
    const uint8_t *nominal_states;
    const uint8_t *nominal_controls;
    const uint8_t *gains;
    const uint8_t *limits;
    const uint8_t *predictor;
    const uint8_t *envelope;
    const uint8_t *vectors;
    const uint8_t *corridor;
    const uint8_t *rule;
    const uint8_t *rows;
    const uint8_t *ranges;
    const uint8_t *front_end;
    const uint8_t *calls;
    const uint8_t *entry_state;
    const uint8_t *names;
    const uint8_t *provenance;
    uint32_t names_size;
    uint32_t provenance_size;
    uint32_t common_sum;
    uint32_t corridor_sum;
    uint32_t history;
    uint32_t hinges;
    uint32_t memories;
    uint32_t memory_state;
    uint32_t call_count;
    int32_t corridor_state;
    int32_t start_state;
    int32_t progress_state;
    int32_t target_kind;
    int32_t roll_way;
    uint8_t quantities[AGT_MAX_STATES];
} agt_table;

/* Validates all `size` bytes at `data`, which may have any alignment, and makes `table` a view
 * of them. Nothing is copied: the bytes must stay in place, unchanged, while the table is used.
 * A refused table leaves `table` as it was. */
agt_load_status agt_table_load(agt_table *table, const void *data, size_t size);

/* The size that the table at `data` declares, for one kept in a larger, fixed-size buffer. Gives
 * `available` if there is no header or it declares more. */
size_t agt_table_size(const void *data, size_t available);

/* Flies a loaded table's known-answer vectors, and compares the commands bit for bit. `scratch`
 * is AGT_WORKSPACE_LENGTH doubles that no guidance is using. */
agt_load_status agt_table_verify(const agt_table *table, double *scratch, size_t length);

/* Progress of a recheck. Start it zeroed, and zero it again when the table changes. */
typedef struct {
    uint32_t offset;
    uint32_t crc;
} agt_recheck;

/* Adds at most `budget` bytes of a loaded table to a running CRC. Gives AGT_LOAD_PENDING until
 * the end, then AGT_LOAD_OK or AGT_LOAD_BAD_CRC, and starts over. */
agt_load_status agt_table_recheck(const agt_table *table, agt_recheck *progress, size_t budget);

/* The time of a knot, 0 <= knot <= N, and an entry of its nominal state. An index out of range,
 * or a null table, gives 0. */
double agt_table_time(const agt_table *table, uint32_t knot);
double agt_table_nominal_state(const agt_table *table, uint32_t knot, uint32_t state);

/* An entry of the mean state that the table was designed to enter in; 0 as above. */
double agt_table_entry_state(const agt_table *table, uint32_t state);

/* The planned position and velocity at t = 0, as agt_bank_update takes them. Returns 1, or 0 for a
 * table with no front end or a null pointer, which writes nothing. */
int agt_table_planned_entry(const agt_table *table, double position[3], double velocity[3]);

/* The name and the unit of state `index`, or of control `index` - n. A pure number's unit is empty.
 * Text is UTF-8, and points into the table's bytes. An index out of range gives null. */
const char *agt_table_name(const agt_table *table, uint32_t index);
const char *agt_table_unit(const agt_table *table, uint32_t index);

/* How the table was made: each key in turn, until one is null; and the value for a key, such as
 * "scenario", or null if it has none. */
const char *agt_table_provenance_key(const agt_table *table, uint32_t index);
const char *agt_table_provenance(const agt_table *table, const char *key);

/* 1 if agt_bank_update can fly the table; 0 if not, or for a null one. */
int agt_table_has_front_end(const agt_table *table);

/* ---- Guidance -------------------------------------------------------------------------- */

/* Where several apply to one call, the highest value is returned. Where the paper's law predicts a
 * sample or falls back on the nominal control, the progress law holds the last command. */
typedef enum {
    AGT_OK = 0,               /* the sample was used and the command is new */
    AGT_SATURATED = 1,        /* as AGT_OK, and a control was clipped to its limit */
    AGT_HOLD = 2,             /* between knots, or the same time again: the last command */
    AGT_BEFORE_START = 3,     /* before the first knot: the first nominal control */
    AGT_FINISHED = 4,         /* at or after the last knot: the last command */
    AGT_OUTSIDE_ENVELOPE = 5, /* the sample was used, but no verified flight went there */
    AGT_MISSED_KNOT = 6,      /* a knot passed with no call, or with one that was too late */
    AGT_IMPLAUSIBLE = 7,      /* x was too far off to believe; it was predicted instead */
    AGT_BAD_SAMPLE = 8,       /* x was null or not finite; it was predicted instead */
    AGT_OVERFLOW = 9,         /* the feedback sum was not finite: the nominal control */
    AGT_BAD_TIME = 10,        /* t was not finite or ran backwards: the last command */
    AGT_BAD_CHECKPOINT = 11,  /* agt_restore only: damaged, or from another table */
    AGT_NOT_READY = 12,       /* a null pointer, no table, or too little workspace: no command */
    AGT_DAMAGED = 13          /* memory was found changed; the command is safe. See the flags. */
} agt_status;

/* All that applies to one call, as bits. Each means what the status of its name does. */
#define AGT_FLAG_SATURATED 2
#define AGT_FLAG_BEFORE_START 8
#define AGT_FLAG_FINISHED 16
#define AGT_FLAG_OUTSIDE_ENVELOPE 32
#define AGT_FLAG_MISSED_KNOT 64
#define AGT_FLAG_IMPLAUSIBLE 128
#define AGT_FLAG_BAD_SAMPLE 256
#define AGT_FLAG_OVERFLOW 512
#define AGT_FLAG_BAD_TIME 1024

/* These say more than a status can. */
#define AGT_FLAG_LATE 16384              /* a knot's call came over half of its interval late */
#define AGT_FLAG_TIME_UNDONE 32768       /* an earlier call's time was wrong, and it was undone */
#define AGT_FLAG_BAD_LATERAL_ERROR 65536 /* it was not finite, so the sign of bank was kept */
#define AGT_FLAG_DAMAGED_TABLE 131072    /* a part of the table has changed, and was not used */
#define AGT_FLAG_DAMAGED_STATE 262144    /* a part of the workspace had changed, and was replaced */

/* The state of one flight. All fields are private. Many may share one table. */
typedef struct {
    const agt_table *table;
    double *demand;
    double *command;
    double *limits;
    double *deviations;
    double *applied;
    double last_time;
    uint32_t next_knot;
    int32_t bank_sign;
    uint32_t flags;
    double *previous;
    double *kept;
    double *earlier;
    double *knot_checks;
    double *row_checks;
    double earlier_time;
    uint32_t earlier_knot;
    int32_t earlier_sign;
    uint32_t seal;
    uint32_t earlier_seal;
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
 * The progress law works out a new command in every call. Call it at the rate that it was designed
 * for, at any phase. If the sample is unusable or the sum overflows, it holds the last command.
 *
 * Call the paper's law at any rate. The first call at or after a knot's time is that knot's sample,
 * and one up to 5 ms either side counts as on it. A later one is brought back to the knot, with the
 * help of the call before: between knots give the true x, or null. A missing sample is predicted
 * from earlier samples and commands, or, if the table has no predictor, given the previous knot's
 * deviation.
 *
 * One wrong time costs its own call: when the next times show that it was ahead, it is undone. */
agt_status agt_update(agt_guidance *guidance, double t, const double *x, double *u);

/* The same, given the lengths of x and u. It is AGT_NOT_READY unless they are the table's. */
agt_status agt_update_sized(agt_guidance *guidance, double t, const double *x, size_t states,
                            double *u, size_t controls);

/* The AGT_FLAG_ bits of the last update, and of any agt_bank_sign since; 0 if not ready. */
uint32_t agt_flags(const agt_guidance *guidance);

/* The m controls of the present command before clipping, for telemetry; null if not ready. The
 * pointer is into the workspace and stays valid. */
const double *agt_demand(const agt_guidance *guidance);

/* The sign of bank, +1 or -1; or 0 if not ready or the table has no lateral corridor. Call it at
 * the guidance rate. `error` is the lateral error, which a positive bank increases. The sign
 * reverses when the error leaves the corridor, and is kept if `x` or `error` is unusable. */
int32_t agt_bank_sign(agt_guidance *guidance, const double *x, double error);

/* The same, given the length of x. It is 0 unless that is the table's. */
int32_t agt_bank_sign_sized(agt_guidance *guidance, const double *x, size_t states, double error);

typedef struct {
    double bank;    /* rad; 0 is lift up, and a positive one turns left */
    uint32_t flags; /* AGT_FLAG_ bits */
} agt_bank_command;

/* For a 3-DOF table: takes what a navigation filter gives, and works out the measurements, the law
 * and any reversal. Call it at the guidance rate, in place of agt_update and agt_bank_sign.
 *
 * `t` is in seconds from the planned time of entry, and may be negative. The vectors are on axes
 * fixed to the planet, with x through longitude 0 and z north: the position from its centre, m;
 * the velocity relative to it, m/s; and the acceleration as sensed, so without gravity, m/s^2. A
 * null vector, or a number that is not finite, marks a lost sample.
 *
 * The bank is not wrapped: rolling straight to it goes the right way round. The status is that of
 * agt_update. A table with no front end gives AGT_NOT_READY, which writes nothing. */
agt_status agt_bank_update(agt_guidance *guidance, double t, const double position[3],
                           const double velocity[3], const double acceleration[3],
                           agt_bank_command *command);

/* Writes the flight so far to `out`, in a form that any processor can restore. Returns the size,
 * AGT_CHECKPOINT_BYTES, or 0 if not ready or `capacity` is less. */
size_t agt_save(const agt_guidance *guidance, void *out, size_t capacity);

/* Continues a saved flight on guidance that is bound to the same table. Returns AGT_OK,
 * AGT_NOT_READY, or AGT_BAD_CHECKPOINT, which changes nothing. */
agt_status agt_restore(agt_guidance *guidance, const void *data, size_t size);

/* ---- Upload ---------------------------------------------------------------------------- */

/* Two table buffers: one flies while the other is loaded. All fields are private. Nothing here
 * locks: keep agt_store_activate and agt_update from running at the same time. */
typedef struct {
    uint8_t *memory;
    size_t capacity;
    size_t received;
    agt_table active;
    agt_table staged;
    uint32_t inactive_half;
    size_t most_states;
    size_t most_controls;
} agt_store;

/* Splits `size` bytes of `memory` into the two buffers. No table is active. */
agt_load_status agt_store_init(agt_store *store, void *memory, size_t size);

/* Copies a piece of a table into the inactive buffer. Offset 0 starts a new upload. A piece may
 * repeat earlier bytes, which drops what came after it, but may not leave a gap. */
agt_load_status agt_store_write(agt_store *store, size_t offset, const void *data, size_t size);

/* agt_table_load, then agt_table_verify, on the bytes written so far. */
agt_load_status agt_store_validate(agt_store *store, double *scratch, size_t length);

/* Makes the validated table the active one and starts `guidance` on it, as agt_init does. Any
 * other guidance on the old table must stop before the next upload. On any failure here or above,
 * the active table and `guidance` fly on.
 *
 * This begins a new flight: in the middle of one, it forgets the history and the sign of bank. The
 * caller's x and u are taken to fit the first table activated, so a later one with more states or
 * controls is AGT_LOAD_TOO_WIDE. */
agt_load_status agt_store_activate(agt_store *store, agt_guidance *guidance, double *workspace,
                                   size_t length);

/* The same, given how many states and controls the caller's arrays hold. */
agt_load_status agt_store_activate_sized(agt_store *store, agt_guidance *guidance,
                                         double *workspace, size_t length, size_t states,
                                         size_t controls);

/* The active table, or null. */
const agt_table *agt_store_active(const agt_store *store);

#ifdef __cplusplus
}
#endif

#endif
