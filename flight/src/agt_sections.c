/* Validation of what a table's sections hold, in the order that tables/FORMAT.md gives. */
#include "agt_private.h"

#define NAVIGATION_NUMBERS 9u

/* Some sections hold as many parts as fit in them, so their lengths give these counts. */

uint32_t agt_count_lags(const agt_section *sections, uint32_t n, uint32_t m, uint32_t steps)
{
    return sections[AGT_SECTION_PRED].length / 8u / (steps * n) / (n + m);
}

uint32_t agt_count_flights(const agt_section *sections, uint32_t n, uint32_t m, uint32_t steps)
{
    return sections[AGT_SECTION_VECT].length / 8u / (steps * (n + m));
}

uint32_t agt_count_corridor_rows(const agt_section *sections)
{
    return sections[AGT_SECTION_LATL].length / 8u / 3u;
}

/* A known answer, in the section `calls`, has the time, the inputs and the outputs. */
static uint32_t call_length(size_t calls, uint32_t n, uint32_t m)
{
    return 1u + (calls == AGT_SECTION_BCAL ? NAVIGATION_NUMBERS + 1u : n + m);
}

uint32_t agt_count_calls(const agt_section *sections, size_t calls, uint32_t n, uint32_t m)
{
    return sections[calls].length / 8u / call_length(calls, n, m);
}

/* Whether each section that is there belongs to the table's law, and each that it needs is. */
static agt_load_status check_presence(const agt_section *sections)
{
    const uint32_t needed_by_both = 1u << AGT_SECTION_NAME | 1u << AGT_SECTION_PROV |
                                    1u << AGT_SECTION_TIME | 1u << AGT_SECTION_XBAR |
                                    1u << AGT_SECTION_VNOM | 1u << AGT_SECTION_ULIM |
                                    1u << AGT_SECTION_ENTR;
    const uint32_t needed_by_progress = 1u << AGT_SECTION_PROG | 1u << AGT_SECTION_ROWS;
    const uint32_t of_progress = needed_by_progress | 1u << AGT_SECTION_RNGE;
    const uint32_t of_paper = 1u << AGT_SECTION_GAIN | 1u << AGT_SECTION_PRED |
                              1u << AGT_SECTION_ENVL | 1u << AGT_SECTION_VECT |
                              1u << AGT_SECTION_LATL;
    uint32_t present = 0;
    for (uint32_t i = 0; i < AGT_KNOWN_SECTIONS; i++) {
        present |= sections[i].payload != NULL ? 1u << i : 0u;
    }
    const bool is_progress = (present & needed_by_progress) != 0u;
    const uint32_t needed =
        needed_by_both | (is_progress ? needed_by_progress : 1u << AGT_SECTION_GAIN);
    if ((present & needed) != needed) {
        return AGT_LOAD_MISSING_SECTION;
    }
    return (present & (is_progress ? of_paper : of_progress)) != 0u ? AGT_LOAD_BAD_SECTION
                                                                    : AGT_LOAD_OK;
}

static agt_load_status check_numbers(const agt_section *sections, uint32_t n, uint32_t m,
                                     uint32_t steps)
{
    /* At the limits the gains take under 2^32 bytes, so no product here wraps. */
    const uint32_t counts[AGT_SECTION_ROWS - AGT_SECTION_TIME] = {
        steps + 1u,
        (steps + 1u) * n,
        steps * m,
        steps * (steps + 1u) / 2u * m * n,
        2u * m,
        n,
        steps * n * (1u + agt_count_lags(sections, n, m, steps) * (n + m)),
        steps * n * 4u,
        steps * (n + m) * agt_count_flights(sections, n, m, steps),
        2u + 3u * agt_count_corridor_rows(sections),
        AGT_RULE_LENGTH,
        AGT_FRONT_DEFINITIONS + 3u * n,
        call_length(AGT_SECTION_CALL, n, m) * agt_count_calls(sections, AGT_SECTION_CALL, n, m),
        call_length(AGT_SECTION_BCAL, n, m) * agt_count_calls(sections, AGT_SECTION_BCAL, n, m),
    };
    for (size_t i = AGT_SECTION_TIME; i < AGT_SECTION_ROWS; i++) {
        if (sections[i].payload != NULL &&
            sections[i].length != 8u * counts[i - AGT_SECTION_TIME]) {
            return AGT_LOAD_BAD_SECTION;
        }
        for (size_t j = 0; j < sections[i].length / 8u; j++) {
            if (!agt_is_finite(agt_read_f64(sections[i].payload, j))) {
                return AGT_LOAD_NOT_FINITE;
            }
        }
    }
    return AGT_LOAD_OK;
}

/* Whether `count` numbers, from entry `first` and `stride` apart, rise. */
AGT_SHARED static bool rises(const uint8_t *array, size_t first, size_t stride, size_t count,
                             bool strictly)
{
    for (size_t i = 1; i < count; i++) {
        const double before = agt_read_f64(array, first + (i - 1u) * stride);
        const double after = agt_read_f64(array, first + i * stride);
        if (strictly ? after <= before : after < before) {
            return false;
        }
    }
    return true;
}

/* Whether `value` is a whole number from 0 to `count` - 1. */
AGT_SHARED static bool is_index(double value, uint32_t count)
{
    return value >= 0.0 && value < count && value == (uint32_t)value;
}

static bool is_corridor(const uint8_t *corridor, uint32_t rows, uint32_t n)
{
    const double state = agt_read_f64(corridor, 0);
    const double sign = agt_read_f64(corridor, 1);
    bool good = rows > 0u && is_index(state, n) && (sign == 1.0 || sign == -1.0) &&
                rises(corridor, 2, 3, rows, true);
    for (size_t row = 0; row < rows; row++) {
        good = good && rises(corridor, 3u * row + 3u, 1, 2, false);
    }
    return good;
}

static agt_load_status check_order(const agt_section *sections, uint32_t n, uint32_t m,
                                   uint32_t steps)
{
    if (!rises(sections[AGT_SECTION_TIME].payload, 0, 1, steps + 1u, true)) {
        return AGT_LOAD_BAD_TIMES;
    }
    for (size_t i = 0; i < m; i++) {
        if (!rises(sections[AGT_SECTION_ULIM].payload, i, m, 2, false)) {
            return AGT_LOAD_BAD_LIMITS;
        }
    }
    for (size_t i = 0; i < sections[AGT_SECTION_ENVL].length / 8u; i += 4u) {
        if (!rises(sections[AGT_SECTION_ENVL].payload, i, 1, 4, false)) {
            return AGT_LOAD_BAD_LIMITS;
        }
    }
    const uint8_t *corridor = sections[AGT_SECTION_LATL].payload;
    if (corridor != NULL && !is_corridor(corridor, agt_count_corridor_rows(sections), n)) {
        return AGT_LOAD_BAD_CORRIDOR;
    }
    return AGT_LOAD_OK;
}

/* The number of (key, value) string pairs in a section, or -1 if it is malformed. */
static int32_t count_pairs(const agt_section *text)
{
    int32_t strings = 0;
    uint32_t start = 0;
    for (uint32_t i = 0; i < text->length; i++) {
        if (text->payload[i] == 0u) {
            if (i == start && strings % 2 == 0) {
                return -1;
            }
            strings++;
            start = i + 1u;
        }
    }
    return start == text->length && strings % 2 == 0 ? strings / 2 : -1;
}

static agt_load_status check_singles(const uint8_t *array, uint32_t bytes, uint64_t count)
{
    if (bytes != 4u * count) {
        return AGT_LOAD_BAD_SECTION;
    }
    for (size_t i = 0; i < bytes / 4u; i++) {
        if (!agt_is_finite(agt_read_f32(array, i))) {
            return AGT_LOAD_NOT_FINITE;
        }
    }
    return AGT_LOAD_OK;
}

static agt_load_status check_rows(const agt_section *rows, uint32_t n, uint32_t m, uint32_t steps)
{
    if (rows->length < 16u) {
        return AGT_LOAD_BAD_SECTION;
    }
    const uint32_t history = agt_read_u32(rows->payload);
    const uint32_t hinges = agt_read_u32(rows->payload + 4);
    const uint32_t memories = agt_read_u32(rows->payload + 8);
    const uint32_t memory_state = agt_read_u32(rows->payload + 12);
    if (history >= steps || hinges > AGT_MAX_HINGES || memories > AGT_MAX_MEMORIES ||
        memory_state >= n) {
        return AGT_LOAD_BAD_LAW;
    }
    const uint32_t width = memories + (history + 1u) * n;
    const uint32_t row_length = m * width + hinges * (1u + width + m);
    return check_singles(rows->payload + 16, rows->length - 16u, (uint64_t)steps * row_length);
}

static agt_load_status check_ranges(const agt_section *ranges, uint32_t n, uint32_t steps)
{
    const uint32_t pairs = (steps + 1u) * n;
    agt_load_status status = check_singles(ranges->payload, ranges->length, 2u * pairs);
    for (size_t i = 0; i < pairs && status == AGT_LOAD_OK; i++) {
        if (agt_read_f32(ranges->payload, 2u * i) > agt_read_f32(ranges->payload, 2u * i + 1u)) {
            status = AGT_LOAD_BAD_LIMITS;
        }
    }
    return status;
}

static agt_load_status check_progress_law(const agt_section *sections, uint32_t n, uint32_t m,
                                          uint32_t steps)
{
    const uint8_t *rule = sections[AGT_SECTION_PROG].payload;
    const double start_state = agt_read_f64(rule, AGT_RULE_START_STATE);
    if (agt_read_f64(rule, AGT_RULE_PERIOD) <= 0.0 ||
        !(start_state == -1.0 || is_index(start_state, n)) ||
        !is_index(agt_read_f64(rule, AGT_RULE_STATE), n)) {
        return AGT_LOAD_BAD_LAW;
    }
    const agt_load_status status = check_rows(&sections[AGT_SECTION_ROWS], n, m, steps);
    if (status != AGT_LOAD_OK || sections[AGT_SECTION_RNGE].payload == NULL) {
        return status;
    }
    return check_ranges(&sections[AGT_SECTION_RNGE], n, steps);
}

static bool is_front_end(const agt_section *sections, uint32_t n, uint32_t m)
{
    const uint8_t *front = sections[AGT_SECTION_BANK].payload;
    const bool gives_bank = m <= (sections[AGT_SECTION_ROWS].payload != NULL ? 2u : 1u);
    bool good = gives_bank && agt_read_f64(front, AGT_FRONT_MU) > 0.0 &&
                agt_read_f64(front, AGT_FRONT_EQUATORIAL_RADIUS) > 0.0 &&
                agt_read_f64(front, AGT_FRONT_POLAR_RADIUS) > 0.0 &&
                agt_read_f64(front, AGT_FRONT_LEAST_DRAG) > 0.0 &&
                is_index(agt_read_f64(front, AGT_FRONT_TARGET_KIND), AGT_TARGET_KINDS) &&
                is_index(agt_read_f64(front, AGT_FRONT_ROLL_WAY), AGT_ROLL_WAYS);
    for (size_t j = 0; j < n; j++) {
        const size_t at = AGT_FRONT_DEFINITIONS + 3u * j;
        good = good && is_index(agt_read_f64(front, at), AGT_QUANTITIES) &&
               agt_read_f64(front, at + 2u) >= 0.0;
    }
    return good;
}

AGT_RARE agt_load_status agt_check_sections(const agt_section *sections, uint32_t n, uint32_t m,
                                            uint32_t steps)
{
    agt_load_status status = check_presence(sections);
    if (status == AGT_LOAD_OK) {
        status = check_numbers(sections, n, m, steps);
    }
    if (status == AGT_LOAD_OK) {
        status = check_order(sections, n, m, steps);
    }
    if (status == AGT_LOAD_OK && sections[AGT_SECTION_ROWS].payload != NULL) {
        status = check_progress_law(sections, n, m, steps);
    }
    if (status != AGT_LOAD_OK) {
        return status;
    }
    if (sections[AGT_SECTION_BANK].payload != NULL && !is_front_end(sections, n, m)) {
        return AGT_LOAD_BAD_FRONT_END;
    }
    const bool has_text = count_pairs(&sections[AGT_SECTION_NAME]) == (int32_t)(n + m) &&
                          count_pairs(&sections[AGT_SECTION_PROV]) >= 0;
    return has_text ? AGT_LOAD_OK : AGT_LOAD_BAD_TEXT;
}
