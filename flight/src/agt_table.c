/* Table validation, in the order that tables/FORMAT.md gives. */
#include "aerosteer.h"
#include "agt_bytes.h"

#define HEADER_BYTES 32u
#define SECTION_HEADER_BYTES 8u
#define CRC_BYTES 4u

/* The sections that hold numbers come first. */
enum { TIME, XBAR, VNOM, GAIN, ULIM, ENTR, NAME, PROV, KNOWN_SECTIONS };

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
    if (agt_crc32(data, size - CRC_BYTES) != agt_read_u32(data + size - CRC_BYTES)) {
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
    const uint8_t *known = (const uint8_t *)"TIMEXBARVNOMGAINULIMENTRNAMEPROV";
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
    for (size_t i = 0; i < KNOWN_SECTIONS; i++) {
        if (sections[i].payload == NULL) {
            return AGT_LOAD_MISSING_SECTION;
        }
    }
    return AGT_LOAD_OK;
}

static agt_load_status check_numbers(const section *sections, uint32_t n, uint32_t m,
                                     uint32_t steps)
{
    /* At the limits the gains take under 2^32 bytes, so no product here wraps. */
    const uint32_t counts[ENTR + 1] = {
        steps + 1u, (steps + 1u) * n, steps * m, steps * (steps + 1u) / 2u * m * n, 2u * m, n,
    };
    for (size_t i = 0; i <= ENTR; i++) {
        if (sections[i].length != 8u * counts[i]) {
            return AGT_LOAD_BAD_SECTION;
        }
        for (size_t j = 0; j < counts[i]; j++) {
            if (!agt_is_finite(agt_read_f64(sections[i].payload, j))) {
                return AGT_LOAD_NOT_FINITE;
            }
        }
    }
    const uint8_t *times = sections[TIME].payload;
    for (size_t k = 0; k < steps; k++) {
        if (agt_read_f64(times, k) >= agt_read_f64(times, k + 1u)) {
            return AGT_LOAD_BAD_TIMES;
        }
    }
    const uint8_t *limits = sections[ULIM].payload;
    for (size_t i = 0; i < m; i++) {
        if (agt_read_f64(limits, i) > agt_read_f64(limits, m + i)) {
            return AGT_LOAD_BAD_LIMITS;
        }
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
    }
    status = find_sections(bytes, (uint32_t)size - CRC_BYTES, sections);
    if (status == AGT_LOAD_OK) {
        status = check_numbers(sections, n, m, steps);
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
    table->times = sections[TIME].payload;
    table->nominal_states = sections[XBAR].payload;
    table->nominal_controls = sections[VNOM].payload;
    table->gains = sections[GAIN].payload;
    table->limits = sections[ULIM].payload;
    return AGT_LOAD_OK;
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
