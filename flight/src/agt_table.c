/* Table validation, in the order that tables/FORMAT.md gives. */
#include "aerosteer.h"
#include "agt_bytes.h"

#define HEADER_BYTES 32u
#define SECTION_HEADER_BYTES 8u
#define CRC_BYTES 4u

/* Text first, then numbers. Those from PRED on are optional. */
enum { NAME, PROV, TIME, XBAR, VNOM, GAIN, ULIM, ENTR, PRED, ENVL, VECT, LATL, KNOWN_SECTIONS };

typedef struct {
    const uint8_t *payload; /* null until found */
    uint32_t length;
} section;

static agt_load_status check_envelope(const uint8_t *data, size_t size)
{
    if (size < HEADER_BYTES + CRC_BYTES) {
        return AGT_LOAD_TRUNCATED;
    }
    if (agt_read_u32(data) != 0x54474189u || agt_read_u32(data + 4) != 0x0A1A0A0Du) {
        return AGT_LOAD_BAD_MAGIC;
    }
    if (agt_read_u32(data + 8) != AGT_FORMAT_VERSION) {
        return AGT_LOAD_BAD_VERSION;
    }
    const uint32_t declared = agt_read_u32(data + 12);
    if (declared > AGT_MAX_TABLE_BYTES || declared % 8u != CRC_BYTES || size > declared) {
        return AGT_LOAD_BAD_SIZE;
    }
    if (size < declared) {
        return AGT_LOAD_TRUNCATED;
    }
    if (agt_crc32(0, data, size - CRC_BYTES) != agt_read_u32(data + size - CRC_BYTES)) {
        return AGT_LOAD_BAD_CRC;
    }
    return AGT_LOAD_OK;
}

static bool is_upper(uint8_t c)
{
    return c >= 'A' && c <= 'Z';
}

static bool is_tag(const uint8_t *tag)
{
    for (int i = 0; i < 4; i++) {
        if (!is_upper(tag[i]) && !(tag[i] >= 'a' && tag[i] <= 'z')) {
            return false;
        }
    }
    return true;
}

/* The index of a known section, or KNOWN_SECTIONS. */
static size_t section_index(const uint8_t *tag)
{
    const uint8_t *known = (const uint8_t *)"NAMEPROVTIMEXBARVNOMGAINULIMENTRpredenvlvectlatl";
    size_t i = 0;
    while (i < KNOWN_SECTIONS && agt_read_u32(known + 4u * i) != agt_read_u32(tag)) {
        i++;
    }
    return i;
}

static agt_load_status find_sections(const uint8_t *data, uint32_t end, section *sections)
{
    uint32_t count = 0;
    /* `at` and `end` are multiples of 8, so a section's header and padding always fit. */
    for (uint32_t at = HEADER_BYTES; at < end; count++) {
        const uint8_t *tag = data + at;
        const uint32_t length = agt_read_u32(tag + 4);
        at += SECTION_HEADER_BYTES;
        if (!is_tag(tag) || length > end - at) {
            return AGT_LOAD_BAD_SECTION;
        }
        const size_t index = section_index(tag);
        if (index < KNOWN_SECTIONS) {
            if (sections[index].payload != NULL) {
                return AGT_LOAD_REPEATED_SECTION;
            }
            sections[index].payload = data + at;
            sections[index].length = length;
        } else if (is_upper(tag[0])) {
            return AGT_LOAD_UNKNOWN_SECTION;
        }
        for (at += length; at % 8u != 0u; at++) {
            if (data[at] != 0u) {
                return AGT_LOAD_BAD_SECTION;
            }
        }
    }
    if (count != agt_read_u32(data + 28)) {
        return AGT_LOAD_BAD_SECTION;
    }
    for (size_t i = 0; i < PRED; i++) {
        if (sections[i].payload == NULL) {
            return AGT_LOAD_MISSING_SECTION;
        }
    }
    return AGT_LOAD_OK;
}

/* Three sections hold as many parts as fit in them. */

static uint32_t lags(const section *sections, uint32_t n, uint32_t m, uint32_t steps)
{
    return sections[PRED].length / 8u / (steps * n) / (n + m);
}

static uint32_t flights(const section *sections, uint32_t n, uint32_t m, uint32_t steps)
{
    return sections[VECT].length / 8u / (steps * (n + m));
}

static uint32_t corridor_rows(const section *sections)
{
    return sections[LATL].length / 8u / 3u;
}

static agt_load_status check_numbers(const section *sections, uint32_t n, uint32_t m,
                                     uint32_t steps)
{
    /* At the limits the gains take under 2^32 bytes, so no product here wraps. */
    const uint32_t counts[KNOWN_SECTIONS - TIME] = {
        steps + 1u,
        (steps + 1u) * n,
        steps * m,
        steps * (steps + 1u) / 2u * m * n,
        2u * m,
        n,
        steps * n * (1u + lags(sections, n, m, steps) * (n + m)),
        steps * n * 4u,
        steps * (n + m) * flights(sections, n, m, steps),
        2u + 3u * corridor_rows(sections),
    };
    for (size_t i = TIME; i < KNOWN_SECTIONS; i++) {
        if (sections[i].payload != NULL && sections[i].length != 8u * counts[i - TIME]) {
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
static bool rises(const uint8_t *array, size_t first, size_t stride, size_t count, bool strictly)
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

static bool is_corridor(const uint8_t *corridor, uint32_t rows, uint32_t n)
{
    const double state = agt_read_f64(corridor, 0);
    const double sign = agt_read_f64(corridor, 1);
    bool good = rows > 0u && state >= 0.0 && state < n && state == (uint32_t)state &&
                (sign == 1.0 || sign == -1.0) && rises(corridor, 2, 3, rows, true);
    for (size_t row = 0; row < rows; row++) {
        good = good && rises(corridor, 3u * row + 3u, 1, 2, false);
    }
    return good;
}

static agt_load_status check_order(const section *sections, uint32_t n, uint32_t m, uint32_t steps)
{
    if (!rises(sections[TIME].payload, 0, 1, steps + 1u, true)) {
        return AGT_LOAD_BAD_TIMES;
    }
    for (size_t i = 0; i < m; i++) {
        if (!rises(sections[ULIM].payload, i, m, 2, false)) {
            return AGT_LOAD_BAD_LIMITS;
        }
    }
    for (size_t i = 0; i < sections[ENVL].length / 8u; i += 4u) {
        if (!rises(sections[ENVL].payload, i, 1, 4, false)) {
            return AGT_LOAD_BAD_LIMITS;
        }
    }
    const uint8_t *corridor = sections[LATL].payload;
    if (corridor != NULL && !is_corridor(corridor, corridor_rows(sections), n)) {
        return AGT_LOAD_BAD_CORRIDOR;
    }
    return AGT_LOAD_OK;
}

/* The number of (key, value) string pairs in a section, or -1 if it is malformed. */
static int32_t count_pairs(const section *text)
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

agt_load_status agt_table_load(agt_table *table, const void *data, size_t size)
{
    if (table == NULL || data == NULL) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    const uint8_t *bytes = data;
    agt_load_status status = check_envelope(bytes, size);
    if (status != AGT_LOAD_OK) {
        return status;
    }

    const uint32_t n = agt_read_u32(bytes + 16);
    const uint32_t m = agt_read_u32(bytes + 20);
    const uint32_t steps = agt_read_u32(bytes + 24);
    if (n < 1u || n > AGT_MAX_STATES || m < 1u || m > AGT_MAX_CONTROLS || steps < 1u ||
        steps > AGT_MAX_STEPS) {
        return AGT_LOAD_BAD_DIMENSIONS;
    }

    section sections[KNOWN_SECTIONS];
    for (size_t i = 0; i < KNOWN_SECTIONS; i++) {
        sections[i].payload = NULL;
        sections[i].length = 0;
    }
    status = find_sections(bytes, (uint32_t)size - CRC_BYTES, sections);
    if (status == AGT_LOAD_OK) {
        status = check_numbers(sections, n, m, steps);
    }
    if (status == AGT_LOAD_OK) {
        status = check_order(sections, n, m, steps);
    }
    if (status != AGT_LOAD_OK) {
        return status;
    }
    if (count_pairs(&sections[NAME]) != (int32_t)(n + m) || count_pairs(&sections[PROV]) < 0) {
        return AGT_LOAD_BAD_TEXT;
    }

    table->states = n;
    table->controls = m;
    table->steps = steps;
    table->size = (uint32_t)size;
    table->crc = agt_read_u32(bytes + size - CRC_BYTES);
    table->lags = lags(sections, n, m, steps);
    table->flights = flights(sections, n, m, steps);
    table->corridor_rows = corridor_rows(sections);
    table->data = bytes;
    table->predictor = sections[PRED].payload;
    table->envelope = sections[ENVL].payload;
    table->vectors = sections[VECT].payload;
    table->corridor = sections[LATL].payload;
    table->times = sections[TIME].payload;
    table->nominal_states = sections[XBAR].payload;
    table->nominal_controls = sections[VNOM].payload;
    table->gains = sections[GAIN].payload;
    table->limits = sections[ULIM].payload;
    return AGT_LOAD_OK;
}

size_t agt_table_size(const void *data, size_t available)
{
    if (data == NULL || available < HEADER_BYTES) {
        return available;
    }
    const uint32_t declared = agt_read_u32((const uint8_t *)data + 12);
    return declared < available ? declared : available;
}

static bool has_knot(const agt_table *table, uint32_t knot)
{
    return table != NULL && table->steps > 0u && knot <= table->steps;
}

double agt_table_time(const agt_table *table, uint32_t knot)
{
    return has_knot(table, knot) ? agt_read_f64(table->times, knot) : 0.0;
}

double agt_table_nominal_state(const agt_table *table, uint32_t knot, uint32_t state)
{
    if (!has_knot(table, knot) || state >= table->states) {
        return 0.0;
    }
    return agt_read_f64(table->nominal_states, (size_t)knot * table->states + state);
}
