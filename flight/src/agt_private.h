/* What the library's files share. Private. */
#ifndef AGT_PRIVATE_H
#define AGT_PRIVATE_H

#include "aerosteer.h"
#include "agt_bytes.h"

#define AGT_PI 3.141592653589793

/* Before a loop of a fixed, small count. It saves instructions, and changes no result. */
#if defined(__GNUC__) && __GNUC__ >= 8 && !defined(__OPTIMIZE_SIZE__)
#define AGT_UNROLLED _Pragma("GCC unroll 16")
#else
#define AGT_UNROLLED
#endif

/* To keep the code small: before a function that is not to be copied into its callers, and one that
 * most calls of guidance do not run. A 64-bit processor has no need of that. */
#if defined(__GNUC__) && !defined(__LP64__)
#define AGT_SHARED __attribute__((noinline))
#define AGT_RARE __attribute__((cold, noinline))
#else
#define AGT_SHARED
#define AGT_RARE
#endif

/* The entries of the PROG section. */
enum {
    AGT_RULE_PERIOD,
    AGT_RULE_START_STATE,
    AGT_RULE_START_THRESHOLD,
    AGT_RULE_CLOCK_WEIGHT,
    AGT_RULE_STATE,
    AGT_RULE_WEIGHT,
    AGT_RULE_REFERENCE,
    AGT_RULE_LENGTH
};

/* The entries of the bank section. A vector takes three, as does each measurement's definition. */
enum {
    AGT_FRONT_MU = 0,
    AGT_FRONT_EQUATORIAL_RADIUS = 1,
    AGT_FRONT_POLAR_RADIUS = 2,
    AGT_FRONT_ROTATION = 3,
    AGT_FRONT_J2 = 4,
    AGT_FRONT_ENTRY_POSITION = 5,
    AGT_FRONT_ENTRY_VELOCITY = 8,
    AGT_FRONT_TARGET_KIND = 11,
    AGT_FRONT_TARGET = 12,
    AGT_FRONT_ROLL_WAY = 15,
    AGT_FRONT_LEAST_DRAG = 16,
    AGT_FRONT_DEFINITIONS = 17
};

enum { AGT_TARGET_SITE, AGT_TARGET_PLANE, AGT_TARGET_INCLINATION, AGT_TARGET_KINDS };
enum { AGT_ROLL_LIFT_UP, AGT_ROLL_LIFT_DOWN, AGT_ROLL_SHORTEST, AGT_ROLL_WAYS };

enum {
    AGT_RADIUS,
    AGT_SPEED,
    AGT_FLIGHT_PATH_ANGLE,
    AGT_DOWNRANGE,
    AGT_ALTITUDE,
    AGT_CLIMB_RATE,
    AGT_ENERGY,
    AGT_INVERSE_APOAPSIS,
    AGT_DRAG,
    AGT_LIFT_UP,
    AGT_LIFT_LEFT,
    AGT_LIFT_TO_DRAG,
    AGT_LATERAL_ERROR,
    AGT_TARGET_ABOVE,
    AGT_TARGET_AHEAD,
    AGT_QUANTITIES
};

/* The entries of `agt_guidance.kept`. */
enum {
    AGT_KEPT_HAS_SAMPLE, /* 1 once `previous` holds a good sample */
    AGT_KEPT_SAMPLE_TIME,
    AGT_KEPT_START_TIME,
    AGT_KEPT_PROGRESS,     /* at that sample */
    AGT_KEPT_BANK,         /* the last one commanded */
    AGT_KEPT_INTERVAL,     /* between the last two different times; DBL_MAX until there are two */
    AGT_KEPT_REFUSED_TIME, /* of the last call, if that ran backwards; otherwise DBL_MAX */
    AGT_KEPT_EARLINESS,    /* by how much the last knot's sample came before it */
    AGT_KEPT_LENGTH
};

/* A section, as the loader finds it. */
typedef struct {
    const uint8_t *payload; /* null until found */
    uint32_t length;
} agt_section;

/* Text first, then arrays of f64, then arrays of f32. */
enum {
    AGT_SECTION_NAME,
    AGT_SECTION_PROV,
    AGT_SECTION_TIME,
    AGT_SECTION_XBAR,
    AGT_SECTION_VNOM,
    AGT_SECTION_GAIN,
    AGT_SECTION_ULIM,
    AGT_SECTION_ENTR,
    AGT_SECTION_PRED,
    AGT_SECTION_ENVL,
    AGT_SECTION_VECT,
    AGT_SECTION_LATL,
    AGT_SECTION_PROG,
    AGT_SECTION_BANK,
    AGT_SECTION_CALL,
    AGT_SECTION_BCAL,
    AGT_SECTION_ROWS,
    AGT_SECTION_RNGE,
    AGT_KNOWN_SECTIONS
};

/* agt_sections.c: whether the contents of the sections make a table. */
agt_load_status agt_check_sections(const agt_section *sections, uint32_t n, uint32_t m,
                                   uint32_t steps);

/* How many lags, known-answer flights, corridor rows and known-answer calls the sections hold. */
uint32_t agt_count_lags(const agt_section *sections, uint32_t n, uint32_t m, uint32_t steps);
uint32_t agt_count_flights(const agt_section *sections, uint32_t n, uint32_t m, uint32_t steps);
uint32_t agt_count_corridor_rows(const agt_section *sections);
uint32_t agt_count_calls(const agt_section *sections, size_t calls, uint32_t n, uint32_t m);

/* agt_guidance.c: one call of either law, which leaves the command in the workspace. The caller
 * then seals the state. */
agt_status agt_step(agt_guidance *guidance, double t, const double *x);

/* Keeps a good sample as `previous`. */
void agt_keep_sample(agt_guidance *guidance, double t, const double *x);

/* agt_state.c. The state is what a call changes, but for the history. A seal is a checksum of it,
 * and `earlier` is a sealed copy from before the last call. */
void agt_copy_limits(agt_guidance *guidance);
void agt_clear_state(agt_guidance *guidance);
void agt_seal(agt_guidance *guidance);
void agt_remember(agt_guidance *guidance);
void agt_mend_state(agt_guidance *guidance);

/* Goes back to the earlier state, unless that is damaged. Returns whether it did. */
bool agt_go_back(agt_guidance *guidance);

/* The same for what is kept of one knot: its deviation, and the control applied from it. */
void agt_seal_knot(agt_guidance *guidance, size_t knot);

/* Among the knots from `first` up to `end`; `end` if all are sound. It flags any damage. */
size_t agt_first_damaged_knot(agt_guidance *guidance, size_t first, size_t end);

/* agt_sums.c: checksums of the parts of a table that every call reads, that the corridor reads, and
 * that only a call at one knot reads. A test that fails sets AGT_FLAG_DAMAGED_TABLE. */
uint32_t agt_common_sum(const agt_table *table);
uint32_t agt_corridor_sum(const agt_table *table);
uint32_t agt_row_sum(const agt_table *table, size_t knot);
bool agt_is_row_sound(agt_guidance *guidance, size_t knot);

/* A checksum as the workspace holds it: twice, so that damage to it is no false alarm. */
static inline double agt_as_check(uint32_t sum)
{
    agt_number number;
    number.bits = (uint64_t)sum << 32 | sum;
    return number.value;
}

static inline bool agt_matches(double check, uint32_t sum)
{
    agt_number number;
    number.value = check;
    return (uint32_t)number.bits == sum || (uint32_t)(number.bits >> 32) == sum;
}

/* The number at `at`, which also goes into a checksum. That costs less than a pass of its own. */
static inline double agt_take_f32(const uint8_t *at, uint32_t *check)
{
    *check ^= agt_read_u32(at);
    return agt_read_f32(at, 0);
}

static inline double agt_take_f64(const uint8_t *at, uint32_t *check)
{
    *check ^= agt_read_u32(at) ^ agt_read_u32(at + 4);
    return agt_read_f64(at, 0);
}

/* The target is volatile so that no compiler turns these into calls of memcpy or memset. */
static inline void agt_copy(volatile double *to, const double *from, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        to[i] = from[i];
    }
}

static inline void agt_clear(volatile double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        values[i] = 0.0;
    }
}

/* Sets control i from a finite demand, and flags it if it is clipped. */
void agt_set_control(agt_guidance *guidance, size_t i, double demand);

/* agt_history.c and agt_progress.c: the two laws, for a time that has been checked. Each adds to
 * the flags, and returns whether the command is new. */
bool agt_history_step(agt_guidance *guidance, double t, const double *x);
bool agt_progress_step(agt_guidance *guidance, double t, const double *x);

/* Keeps the checksum of each row's weights, when guidance is bound to a progress law. */
void agt_note_weights(agt_guidance *guidance);

/* agt_rows.c: a row's m outputs, given the present deviation. Returns its weights' checksum. */
uint32_t agt_evaluate_row(const agt_guidance *guidance, size_t row, const double *present,
                          double *outputs);

/* agt_measure.c: the table's n measurements and, if it has a corridor, the lateral error. */
void agt_measure(const agt_table *table, double t, const double *position, const double *velocity,
                 const double *acceleration, double *x, double *lateral_error);

/* agt_math.c. These use the four basic operations alone, so every processor gives the same bits. */
double agt_sqrt(double x);
double agt_log(double x); /* for x >= 1 */
double agt_atan2(double y, double x);
double agt_sin(double x);
double agt_nearest_whole(double x);

/* A zero of either sign gives +0. */
static inline double agt_abs(double x)
{
    return x > 0.0 ? x : 0.0 - x;
}

#endif
