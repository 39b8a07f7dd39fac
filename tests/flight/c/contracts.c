/* The contracts of aerosteer.h that Python cannot reach. Takes a table with every section. */
#include <math.h>

#include "check.h"

static uint8_t data[4096], copy[4096], memory[8192], saved[512];
static size_t size;
static double workspace[64], scratch[64], u[2];
static const double zeros[3];
static agt_table table, empty;
static agt_guidance guidance, unready;

static agt_status step(uint32_t knot)
{
    double x[3];
    for (uint32_t j = 0; j < 3u; j++) {
        x[j] = agt_table_nominal_state(&table, knot, j) + 0.01;
    }
    const agt_status status = agt_update(&guidance, agt_table_time(&table, knot), x, u);
    check_limits(&guidance, u);
    return status;
}

static void null_pointers(void)
{
    agt_recheck progress = {0, 0};
    agt_store store;
    CHECK(agt_table_load(NULL, data, size) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_table_load(&empty, NULL, size) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_table_size(NULL, 99) == 99 && agt_table_size(data, 9) == 9);
    CHECK(agt_table_size(data, sizeof data) == size && agt_table_size(data, 40) == 40);
    CHECK(agt_table_time(NULL, 0) == 0 && agt_table_time(&empty, 0) == 0);
    CHECK(agt_table_nominal_state(&table, 5, 0) == 0 && agt_table_nominal_state(&table, 0, 3) == 0);
    CHECK(agt_workspace_length(NULL) == 0);
    CHECK(agt_table_verify(NULL, scratch, 64) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_table_verify(&empty, scratch, 64) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_table_verify(&table, NULL, 64) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_table_recheck(NULL, &progress, 1) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_table_recheck(&empty, &progress, 1) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_table_recheck(&table, NULL, 1) == AGT_LOAD_BAD_ARGUMENT);

    CHECK(agt_init(NULL, &table, workspace, 64) == AGT_NOT_READY);
    CHECK(agt_init(&unready, NULL, workspace, 64) == AGT_NOT_READY);
    CHECK(agt_init(&unready, &empty, workspace, 64) == AGT_NOT_READY);
    CHECK(agt_init(&unready, &table, NULL, 64) == AGT_NOT_READY);
    CHECK(agt_init(&unready, &table, workspace, AGT_WORKSPACE_LENGTH(3, 2, 4) - 1) ==
          AGT_NOT_READY);
    for (int i = 0; i < 2; i++) {
        agt_guidance *none = i ? &unready : NULL;
        CHECK(agt_reset(none) == AGT_NOT_READY && agt_update(none, 0, zeros, u) == AGT_NOT_READY);
        CHECK(agt_demand(none) == NULL && agt_bank_sign(none, zeros, 0) == 0);
        CHECK(agt_save(none, saved, 512) == 0 && agt_restore(none, saved, 512) == AGT_NOT_READY);
    }
    CHECK(agt_update(&guidance, 0, zeros, NULL) == AGT_NOT_READY);
    CHECK(agt_save(&guidance, NULL, 512) == 0 && agt_restore(&guidance, NULL, 0) == AGT_NOT_READY);

    CHECK(agt_store_init(NULL, memory, 8) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_init(&store, NULL, 8) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_write(NULL, 0, data, 1) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_write(&store, 0, NULL, 1) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_validate(NULL, scratch, 64) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_activate(NULL, &guidance, workspace, 64) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_activate(&store, NULL, workspace, 64) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_activate(&store, &guidance, NULL, 64) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_active(NULL) == NULL);
}

static void facts_and_lengths(void)
{
    CHECK(agt_table_name(&empty, 0) == NULL && agt_table_unit(NULL, 0) == NULL);
    CHECK(agt_table_name(&table, 4) != NULL && agt_table_unit(&table, 4) != NULL);
    CHECK(agt_table_name(&table, 5) == NULL && agt_table_provenance(&table, NULL) == NULL);
    CHECK(agt_table_provenance_key(&empty, 0) == NULL && agt_table_provenance(&table, "?") == NULL);
    CHECK(agt_table_provenance(&table, agt_table_provenance_key(&table, 0)) != NULL);
    CHECK(agt_table_entry_state(&empty, 0) == 0 && agt_table_entry_state(&table, 3) == 0);
    CHECK(agt_table_entry_state(&table, 2) != 0 && agt_flags(NULL) == 0);

    CHECK(agt_update_sized(NULL, 0, zeros, 3, u, 2) == AGT_NOT_READY);
    CHECK(agt_update_sized(&guidance, 0, zeros, 2, u, 2) == AGT_NOT_READY);
    CHECK(agt_update_sized(&guidance, 0, zeros, 3, u, 1) == AGT_NOT_READY);
    CHECK(agt_update_sized(&guidance, -1, zeros, 3, u, 2) == AGT_BEFORE_START);
    CHECK(agt_flags(&guidance) == AGT_FLAG_BEFORE_START);
    CHECK(agt_bank_sign_sized(NULL, zeros, 3, 0) == 0);
    CHECK(agt_bank_sign_sized(&unready, zeros, 3, 0) == 0);
    CHECK(agt_bank_sign_sized(&guidance, zeros, 2, 0) == 0);
    CHECK(agt_bank_sign_sized(&guidance, zeros, 3, 0) == -1);
}

/* A wild time is undone, and late samples are brought back to their knots. */
static void a_real_clock(void)
{
    double x[3];
    for (uint32_t call = 0; call < 40u; call++) {
        const double t = agt_table_time(&table, 0) - 0.5 + 0.2 * call;
        for (uint32_t j = 0; j < 3u; j++) {
            x[j] = agt_table_nominal_state(&table, 1, j);
        }
        (void)agt_update(&guidance, call == 9u ? t + 32.0 : t, x, u);
        CHECK(((agt_flags(&guidance) & AGT_FLAG_TIME_UNDONE) != 0u) == (call == 10u));
    }
}

static void stage(agt_store *store)
{
    CHECK(agt_store_write(store, 0, data, size) == AGT_LOAD_OK);
    CHECK(agt_store_validate(store, scratch, 64) == AGT_LOAD_OK);
}

static void a_table_too_wide_for_the_callers_arrays_is_refused(void)
{
    agt_store store;
    CHECK(agt_store_init(&store, memory, sizeof memory) == AGT_LOAD_OK);
    stage(&store);
    CHECK(agt_store_activate_sized(NULL, &guidance, workspace, 64, 3, 2) == AGT_LOAD_BAD_ARGUMENT);
    CHECK(agt_store_activate_sized(&store, &guidance, workspace, 64, 2, 2) == AGT_LOAD_TOO_WIDE);
    CHECK(agt_store_activate_sized(&store, &guidance, workspace, 64, 3, 1) == AGT_LOAD_TOO_WIDE);
    CHECK(agt_store_activate(&store, &guidance, workspace, 64) == AGT_LOAD_OK);
    CHECK(store.most_states == 3u && store.most_controls == 2u);
    store.most_states = 2; /* as after a narrower first table */
    stage(&store);
    CHECK(agt_store_activate(&store, &guidance, workspace, 64) == AGT_LOAD_TOO_WIDE);
    CHECK(agt_store_activate_sized(&store, &guidance, workspace, 64, 8, 2) == AGT_LOAD_OK);
}

static void odd_calls(void)
{
    const double lost[3] = {0, NAN, 0};
    CHECK(agt_update(&guidance, -1, zeros, u) == AGT_BEFORE_START);
    CHECK(agt_update(&guidance, agt_table_time(&table, 0), NULL, u) == AGT_BAD_SAMPLE);
    CHECK(step(0) == AGT_HOLD);
    CHECK(agt_update(&guidance, -1, zeros, u) == AGT_BAD_TIME);
    CHECK(agt_update(&guidance, NAN, zeros, u) == AGT_BAD_TIME);
    CHECK(step(3) == AGT_MISSED_KNOT);
    CHECK(step(3) == AGT_HOLD);
    CHECK(agt_bank_sign(&guidance, NULL, -9) == -1 && agt_bank_sign(&guidance, lost, -9) == -1);
    CHECK(agt_bank_sign(&guidance, zeros, NAN) == -1 && agt_bank_sign(&guidance, zeros, -9) == 1);
}

static void a_bad_upload_leaves_the_active_table_flying(void)
{
    agt_store store;
    CHECK(agt_store_init(&store, memory, sizeof memory) == AGT_LOAD_OK);
    CHECK(agt_store_active(&store) == NULL);
    for (int round = 0; round < 3; round++) {
        CHECK(agt_store_write(&store, 0, data, 100) == AGT_LOAD_OK);
        CHECK(agt_store_write(&store, 50, data + 50, size - 50) == AGT_LOAD_OK);
        CHECK(agt_store_validate(&store, scratch, 3) == AGT_LOAD_NO_ROOM);
        CHECK(agt_store_validate(&store, scratch, 64) == AGT_LOAD_OK);
        CHECK(agt_store_activate(&store, &guidance, workspace, 3) == AGT_LOAD_NO_ROOM);
        CHECK(agt_store_activate(&store, &guidance, workspace, 64) == AGT_LOAD_OK);
        CHECK(step(0) <= AGT_SATURATED);

        CHECK(agt_store_write(&store, 1, data, 1) == AGT_LOAD_OUT_OF_ORDER);
        CHECK(agt_store_write(&store, 0, data, 4097) == AGT_LOAD_NO_ROOM);
        CHECK(agt_store_write(&store, 0, data, size - 8) == AGT_LOAD_OK);
        CHECK(agt_store_validate(&store, scratch, 64) == AGT_LOAD_TRUNCATED);
        CHECK(agt_store_activate(&store, &guidance, workspace, 64) == AGT_LOAD_OUT_OF_ORDER);
        CHECK(agt_store_write(&store, 0, data, size) == AGT_LOAD_OK);
        CHECK(agt_store_validate(&store, scratch, 64) == AGT_LOAD_OK);
        memory[store.inactive_half * store.capacity + 99] ^= 1u;
        CHECK(agt_store_activate(&store, &guidance, workspace, 64) == AGT_LOAD_BAD_CRC);

        CHECK(memcmp(agt_store_active(&store)->data, data, size) == 0);
        CHECK(step(1) <= AGT_SATURATED);
    }
}

static void checkpoints(void)
{
    const size_t bytes = AGT_CHECKPOINT_BYTES(3, 2, 4);
    (void)step(0);
    CHECK(agt_save(&guidance, saved, bytes - 1) == 0 && agt_save(&guidance, saved, 512) == bytes);
    CHECK(agt_restore(&guidance, saved, bytes - 1) == AGT_BAD_CHECKPOINT);
    /* Another table, a knot past the end, and commands outside the limits, under a good CRC. */
    const size_t places[] = {0, 4, 40, 40};
    for (size_t i = 0; i < 4u; i++) {
        memcpy(copy, saved, bytes);
        agt_write_u32(copy + places[i], i == 3u ? 0xC1000000u : 0x41000000u);
        CHECK(agt_restore(&guidance, copy, bytes) == AGT_BAD_CHECKPOINT);
        agt_write_u32(copy + bytes - 4, agt_crc32(0, copy, bytes - 4));
        CHECK(agt_restore(&guidance, copy, bytes) == AGT_BAD_CHECKPOINT);
    }
    CHECK(agt_restore(&guidance, saved, bytes) == AGT_OK && step(0) == AGT_HOLD);
}

/* Each flipped bit is found within one pass, and until then commands stay within limits. */
static void damage_in_flight(void)
{
    agt_recheck progress = {0, 0};
    for (size_t bit = 0; bit <= 8u * size; bit++) {
        agt_load_status status;
        size_t slices = 0;
        data[bit / 8u] ^= (uint8_t)(1u << bit % 8u); /* the last is past the table's end */
        (void)agt_reset(&guidance);
        for (uint32_t knot = 0; knot < 5u; knot++) {
            (void)step(knot);
        }
        while ((status = agt_table_recheck(&table, &progress, 500)) == AGT_LOAD_PENDING) {
            slices++;
        }
        CHECK(slices == (size - 5u) / 500u);
        CHECK(status == (bit < 8u * size ? AGT_LOAD_BAD_CRC : AGT_LOAD_OK));
        data[bit / 8u] ^= (uint8_t)(1u << bit % 8u);
    }
    memset(data, 0xFF, size); /* every number is now NaN */
    (void)agt_reset(&guidance);
    CHECK(agt_bank_sign(&guidance, zeros, 0) == 1);
    CHECK(agt_update(&guidance, 0, zeros, u) == AGT_DAMAGED);
    CHECK(agt_table_name(&table, 0) == NULL && agt_table_provenance(&table, "tool") == NULL);
    check_limits(&guidance, u);
}

int main(void)
{
    void (*const tests[])(void) = {
        null_pointers, facts_and_lengths,
        a_real_clock,  a_table_too_wide_for_the_callers_arrays_is_refused,
        odd_calls,     a_bad_upload_leaves_the_active_table_flying,
        checkpoints,   damage_in_flight};
    size = fread(data, 1, sizeof data, stdin);
    CHECK(agt_table_load(&table, data, size) == AGT_LOAD_OK);
    for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
        CHECK(agt_init(&guidance, &table, workspace, 64) == AGT_OK);
        tests[i]();
    }
    return 0;
}
