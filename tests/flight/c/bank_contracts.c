/* The contracts of agt_bank_update that Python cannot reach. Takes a table with known calls. */
#include <math.h>

#include "check.h"

static uint8_t data[8192], saved[2048];
static size_t size;
static double workspace[128], calls[16][CALL_LENGTH];
static agt_table table, empty;
static agt_guidance guidance, unready;
static agt_bank_command command;

static void fly(void)
{
    CHECK(agt_reset(&guidance) == AGT_OK);
    for (size_t k = 0; k < table.call_count; k++) {
        (void)checked_bank_update(&guidance, calls[k]);
    }
}

static void null_pointers(void)
{
    double vector[3];
    CHECK(!agt_table_planned_entry(&empty, vector, vector));
    CHECK(!agt_table_planned_entry(&table, NULL, vector));
    CHECK(!agt_table_planned_entry(&table, vector, NULL));
    CHECK(agt_table_planned_entry(&table, vector, vector));
    const double *v = calls[0] + 1;
    CHECK(!agt_table_has_front_end(NULL) && !agt_table_has_front_end(&empty));
    CHECK(agt_bank_update(NULL, 0, v, v, v, &command) == AGT_NOT_READY);
    CHECK(agt_bank_update(&unready, 0, v, v, v, &command) == AGT_NOT_READY);
    CHECK(agt_bank_update(&guidance, 0, v, v, v, NULL) == AGT_NOT_READY);
    const double t = agt_table_time(&table, 0);
    for (int i = 0; i < 3; i++) {
        CHECK(agt_reset(&guidance) == AGT_OK);
        CHECK(agt_bank_update(&guidance, t, i == 0 ? NULL : v, i == 1 ? NULL : v + 3,
                              i == 2 ? NULL : v + 6, &command) == AGT_BAD_SAMPLE);
    }
    const double held = command.bank;
    CHECK(agt_bank_update(&guidance, NAN, v, v + 3, v + 6, &command) == AGT_BAD_TIME);
    CHECK(command.bank == held && (command.flags & AGT_FLAG_BAD_TIME) != 0u);
}

/* Whichever of its numbers is absurd under a good CRC, the flight is refused or goes on safely. */
static void absurd_checkpoints(void)
{
    const double absurd[] = {NAN, INFINITY, -1e308};
    for (size_t i = 0; i < 3u * (agt_workspace_length(&table) - table.steps + 3u); i++) {
        CHECK(agt_reset(&guidance) == AGT_OK);
        (void)checked_bank_update(&guidance, calls[0]);
        const size_t bytes = agt_save(&guidance, saved, sizeof saved);
        CHECK(bytes > 0u);
        agt_write_f64(saved + 20, i / 3u, absurd[i % 3u]);
        agt_write_u32(saved + bytes - 4u, agt_crc32(0, saved, bytes - 4u));
        (void)agt_restore(&guidance, saved, bytes);
        for (size_t k = 1; k < table.call_count; k++) {
            (void)checked_bank_update(&guidance, calls[k]);
        }
    }
}

/* Before each call in turn, and with the earlier state damaged as well or not. */
static void upsets_in_the_workspace(void)
{
    for (size_t i = 0; i < 2u * table.call_count * agt_workspace_length(&table); i++) {
        const size_t before_call = i / 2u % table.call_count;
        CHECK(agt_init(&guidance, &table, workspace, 128) == AGT_OK);
        for (size_t k = 0; k < table.call_count; k++) {
            if (k == before_call) {
                ((uint8_t *)workspace)[i / 2u / table.call_count * 8u + 7u] ^= 0x40u;
                guidance.earlier_knot ^= (uint32_t)(i % 2u) << 20;
            }
            (void)checked_bank_update(&guidance, calls[k]);
        }
    }
    CHECK(agt_init(&guidance, &table, workspace, 128) == AGT_OK);
}

static void damage_in_flight(void)
{
    for (size_t bit = 0; bit < 8u * size; bit++) {
        data[bit / 8u] ^= (uint8_t)(1u << bit % 8u);
        fly();
        data[bit / 8u] ^= (uint8_t)(1u << bit % 8u);
    }
    memset(data, 0xFF, size); /* every number is now NaN */
    fly();
}

int main(void)
{
    size = fread(data, 1, sizeof data, stdin);
    CHECK(agt_table_load(&table, data, size) == AGT_LOAD_OK);
    CHECK(table.call_count > 0u && table.call_count <= 16u);
    for (size_t i = 0; i < CALL_LENGTH * table.call_count; i++) {
        calls[i / CALL_LENGTH][i % CALL_LENGTH] = agt_read_f64(table.calls, i);
    }
    CHECK(agt_init(&guidance, &table, workspace, 128) == AGT_OK);
    null_pointers();
    absurd_checkpoints();
    upsets_in_the_workspace();
    damage_in_flight();
    return 0;
}
