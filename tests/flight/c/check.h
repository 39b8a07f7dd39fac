/* Shared by the C test programs. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../../flight/src/agt_bytes.h"
#include "aerosteer_link.h"

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

/* Sets the size field and the CRC, so that damage reaches the checks behind them. */
static inline void repair_table(uint8_t *data, size_t size)
{
    if (size >= 20u) {
        agt_write_u32(data + 12, (uint32_t)size);
        agt_write_u32(data + size - 4u, agt_crc32(0, data, size - 4u));
    }
}

static inline void check_limits(const agt_guidance *guidance, const double *u)
{
    const size_t m = guidance->table->controls;
    for (size_t i = 0; i < m; i++) {
        CHECK(u[i] >= guidance->limits[i] && u[i] <= guidance->limits[m + i]);
    }
}

/* Of a known answer with a front end: the time, three vectors, and the bank. */
#define CALL_LENGTH 11u

/* Makes such a call, and checks what must hold whatever its numbers are. */
static inline agt_status checked_bank_update(agt_guidance *guidance, const double *call)
{
    agt_bank_command command;
    const agt_status status =
        agt_bank_update(guidance, call[0], call + 1, call + 4, call + 7, &command);
    const uint32_t of_statuses = command.flags % (2u * AGT_FLAG_BAD_TIME);
    const bool is_damaged = command.flags >= AGT_FLAG_DAMAGED_TABLE;
    CHECK(agt_is_finite(command.bank) && is_damaged == (status == AGT_DAMAGED));
    CHECK(is_damaged ||
          (status <= AGT_HOLD ? of_statuses <= AGT_FLAG_SATURATED : of_statuses >> status == 1u));
    check_limits(guidance, guidance->command);
    return status;
}
