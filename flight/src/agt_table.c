/* Loading a table: its header, its checksum, and where its sections are. */
#include "agt_private.h"

#define HEADER_BYTES 32u
#define SECTION_HEADER_BYTES 8u
#define CRC_BYTES 4u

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

/* Volatile, so that no compiler calls memset for it. */
static void leave_out(volatile agt_section *section)
{
    section->payload = NULL;
    section->length = 0;
}

/* The index of a known section, or AGT_KNOWN_SECTIONS. */
static size_t section_index(const uint8_t *tag)
{
    const uint8_t *known = (const uint8_t *)"NAMEPROVTIMEXBARVNOMGAINULIMENTR"
                                            "predenvlvectlatlPROGbankcallbcalROWSrnge";
    size_t i = 0;
    while (i < AGT_KNOWN_SECTIONS && agt_read_u32(known + 4u * i) != agt_read_u32(tag)) {
        i++;
    }
    return i;
}

static agt_load_status find_sections(const uint8_t *data, uint32_t end, agt_section *sections)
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
        if (index < AGT_KNOWN_SECTIONS) {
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
    return count == agt_read_u32(data + 28) ? AGT_LOAD_OK : AGT_LOAD_BAD_SECTION;
}

/* An entry of a section that may be absent, which has been checked to be a small whole number. */
AGT_SHARED static int32_t whole_number(const uint8_t *array, size_t index)
{
    return array != NULL ? (int32_t)agt_read_f64(array, index) : 0;
}

/* Indices and sizes are copied here, so that later damage to the table cannot change them. */
static void view_other_sections(agt_table *table, const agt_section *sections)
{
    const uint8_t *rows = sections[AGT_SECTION_ROWS].payload;
    table->rows = rows != NULL ? rows + 16 : NULL;
    table->memories = rows != NULL ? agt_read_u32(rows + 8) : 0u;
    table->memory_state = rows != NULL ? agt_read_u32(rows + 12) : 0u;
    table->history = rows != NULL ? agt_read_u32(rows) : 0u;
    table->hinges = rows != NULL ? agt_read_u32(rows + 4) : 0u;
    table->ranges = sections[AGT_SECTION_RNGE].payload;
    table->rule = sections[AGT_SECTION_PROG].payload;
    table->start_state = whole_number(table->rule, AGT_RULE_START_STATE);
    table->progress_state = whole_number(table->rule, AGT_RULE_STATE);
    table->front_end = sections[AGT_SECTION_BANK].payload;
    table->target_kind = whole_number(table->front_end, AGT_FRONT_TARGET_KIND);
    table->roll_way = whole_number(table->front_end, AGT_FRONT_ROLL_WAY);
    volatile uint8_t *quantities = table->quantities; /* so that no compiler calls memset */
    for (size_t j = 0; j < table->states; j++) {
        const size_t at = AGT_FRONT_DEFINITIONS + 3u * j;
        quantities[j] = (uint8_t)whole_number(table->front_end, at);
    }
    const size_t calls = table->front_end != NULL ? AGT_SECTION_BCAL : AGT_SECTION_CALL;
    table->calls = sections[calls].payload;
    table->call_count = agt_count_calls(sections, calls, table->states, table->controls);
    table->corridor_state = whole_number(table->corridor, 0);
    table->entry_state = sections[AGT_SECTION_ENTR].payload;
    table->names = sections[AGT_SECTION_NAME].payload;
    table->names_size = sections[AGT_SECTION_NAME].length;
    table->provenance = sections[AGT_SECTION_PROV].payload;
    table->provenance_size = sections[AGT_SECTION_PROV].length;
}

AGT_RARE agt_load_status agt_table_load(agt_table *table, const void *data, size_t size)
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

    agt_section sections[AGT_KNOWN_SECTIONS];
    for (size_t i = 0; i < AGT_KNOWN_SECTIONS; i++) {
        leave_out(&sections[i]);
    }
    status = find_sections(bytes, (uint32_t)size - CRC_BYTES, sections);
    if (sections[AGT_SECTION_GAIN].payload != NULL && sections[AGT_SECTION_LATL].payload == NULL) {
        leave_out(&sections[AGT_SECTION_BANK]); /* which would have no sign of bank */
    }
    if (status == AGT_LOAD_OK) {
        status = agt_check_sections(sections, n, m, steps);
    }
    if (status != AGT_LOAD_OK) {
        return status;
    }

    table->states = n;
    table->controls = m;
    table->steps = steps;
    table->size = (uint32_t)size;
    table->crc = agt_read_u32(bytes + size - CRC_BYTES);
    table->lags = agt_count_lags(sections, n, m, steps);
    table->flights = agt_count_flights(sections, n, m, steps);
    table->corridor_rows = agt_count_corridor_rows(sections);
    table->data = bytes;
    table->predictor = sections[AGT_SECTION_PRED].payload;
    table->envelope = sections[AGT_SECTION_ENVL].payload;
    table->vectors = sections[AGT_SECTION_VECT].payload;
    table->corridor = sections[AGT_SECTION_LATL].payload;
    table->times = sections[AGT_SECTION_TIME].payload;
    table->nominal_states = sections[AGT_SECTION_XBAR].payload;
    table->nominal_controls = sections[AGT_SECTION_VNOM].payload;
    table->gains = sections[AGT_SECTION_GAIN].payload;
    table->limits = sections[AGT_SECTION_ULIM].payload;
    view_other_sections(table, sections);
    table->common_sum = agt_common_sum(table);
    table->corridor_sum = agt_corridor_sum(table);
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
