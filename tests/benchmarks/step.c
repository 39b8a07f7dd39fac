/* Prints the time of the longest guidance step, the last, in nanoseconds. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "aerosteer.h"

#define REPEATS 2000000

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec * 1e9 + (double)t.tv_nsec;
}

int main(void)
{
    static unsigned char data[1 << 20];
    static double workspace[4096], saved[4096];
    double x[AGT_MAX_STATES], u[AGT_MAX_CONTROLS], t = 0.0;
    agt_table table;
    agt_guidance guidance, before;
    const size_t size = fread(data, 1, sizeof data, stdin);
    if (agt_table_load(&table, data, size) != AGT_LOAD_OK ||
        agt_init(&guidance, &table, workspace, 4096) != AGT_OK) {
        return 1;
    }
    before = guidance;
    for (uint32_t k = 0; k < table.steps; k++) {
        for (uint32_t j = 0; j < table.states; j++) {
            x[j] = agt_table_nominal_state(&table, k, j) * (1.0 + 1e-7);
        }
        t = agt_table_time(&table, k);
        before = guidance;
        memcpy(saved, workspace, sizeof saved);
        agt_update(&guidance, t, x, u);
    }
    /* A step seals what it changes, so each repeat must put that back. The copying is timed too. */
    const size_t controls = 2u * table.controls * sizeof(double);
    const size_t memory_at = (size_t)(guidance.previous - workspace);
    const size_t memory = (size_t)(guidance.earlier - guidance.previous) * sizeof(double);
    const double start = now();
    for (int i = 0; i < REPEATS; i++) {
        guidance = before;
        memcpy(workspace, saved, controls);
        memcpy(workspace + memory_at, saved + memory_at, memory);
        if (agt_update(&guidance, t, x, u) > AGT_SATURATED) {
            return 1;
        }
    }
    printf("%f\n", (now() - start) / REPEATS);
    return 0;
}
