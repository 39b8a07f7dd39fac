/* libFuzzer target: any bytes as a table; if they load, a flight with the same bytes as samples. */
#include "check.h"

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
