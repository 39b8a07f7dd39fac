/* libFuzzer target: any bytes as a table; if they load, a flight with the same bytes as samples. */
#include "check.h"

/* A number from -4 to 4, which the input chooses. */
static double nudge(const uint8_t *data, size_t size, size_t at)
{
    return (data[size - 1u - at % size] - 128) / 32.0;
}

/* Calls between the knots, on samples near enough to the nominal ones to be believed. */
static void fly_gently(agt_guidance *guidance, const uint8_t *data, size_t size)
{
    const agt_table *table = guidance->table;
    double x[AGT_MAX_STATES], u[AGT_MAX_CONTROLS];
    size_t at = 0;
    CHECK(agt_reset(guidance) == AGT_OK);
    for (uint32_t call = 0; call <= 2u * table->steps; call++) {
        for (uint32_t j = 0; j < table->states; j++) {
            x[j] = agt_table_nominal_state(table, call / 2u, j) + nudge(data, size, at++);
        }
        const double t = agt_table_time(table, call / 2u) + 0.3 * (call % 2u) - 0.1;
        CHECK(agt_update(guidance, t, call == 3u ? NULL : x, u) <= AGT_BAD_TIME);
        check_limits(guidance, u);
    }
}

/* The inputs of the table's own known answers, which the fuzzer varies with the rest. */
static void fly_front_end(agt_guidance *guidance)
{
    const agt_table *table = guidance->table;
    double call[CALL_LENGTH];
    CHECK(agt_reset(guidance) == AGT_OK);
    for (size_t k = 0; k < table->call_count; k++) {
        for (size_t i = 0; i < CALL_LENGTH; i++) {
            call[i] = agt_read_f64(table->calls, CALL_LENGTH * k + i);
        }
        (void)checked_bank_update(guidance, call);
    }
}

static void fly(const agt_table *table, const uint8_t *data, size_t size)
{
    const size_t length = agt_workspace_length(table);
    const size_t saved = AGT_CHECKPOINT_BYTES(table->states, table->controls, table->steps);
    double *workspace = malloc(length * sizeof(double));
    uint8_t *checkpoint = malloc(saved);
    double x[AGT_MAX_STATES], u[AGT_MAX_CONTROLS];
    agt_guidance guidance;
    agt_recheck progress = {0, 0};
    (void)agt_table_verify(table, workspace, length);
    CHECK(agt_table_recheck(table, &progress, size) == AGT_LOAD_OK);
    CHECK(agt_init(&guidance, table, workspace, length) == AGT_OK);
    for (uint32_t k = 0, at = 0; k <= table->steps;
         k += 1u + (data[size - 1u - k % 8u] % 4u == 0u)) {
        for (uint32_t j = 0; j < table->states; j++, at++) {
            x[j] = agt_table_nominal_state(table, k, j) + agt_read_f64(data, at % (size / 8u));
        }
        CHECK(agt_update(&guidance, agt_table_time(table, k), x, u) < AGT_BAD_TIME);
        check_limits(&guidance, u);
        CHECK(abs(agt_bank_sign(&guidance, x, x[0])) == (table->corridor != NULL));
    }
    fly_gently(&guidance, data, size);
    if (agt_table_has_front_end(table)) {
        fly_front_end(&guidance);
    }
    CHECK(agt_save(&guidance, checkpoint, saved) == saved);
    CHECK(agt_restore(&guidance, checkpoint, saved) == AGT_OK);
    free(checkpoint);
    free(workspace);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    agt_table table;
    uint8_t *data = malloc(size + 1u);
    memcpy(data + 1, input, size); /* misaligned, and ending where the allocation does */
    (void)agt_table_load(&table, data + 1, size);
    repair_table(data + 1, size);
    if (agt_table_load(&table, data + 1, size) == AGT_LOAD_OK) {
        fly(&table, data + 1, size);
    }
    free(data);
    return 0;
}
