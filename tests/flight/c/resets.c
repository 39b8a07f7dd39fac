/* Resets a flight computer before each byte that it writes to retained memory.
 *
 * The library is compiled with -fsanitize=kernel-address, so that it calls us before each store.
 * There, a second computer boots from a copy of retained memory, and must fly as it should.
 *
 * Arguments: the size of retained memory, the old table, the new one, and the byte of retained
 * memory to damage before the activation, or -1. Prints how many resets left the old table, the new
 * one, and none. */
#include "../../../flight/link/agt_messages.h"
#include "check.h"

#define ROOM 16384u
#define LENGTH 1024u
#define CALLS 4u
#define ANSWER_BYTES 300u

typedef struct {
    agt_computer computer;
    agt_board board;
    agt_callbacks callbacks;
    uint8_t tables[2u * ROOM], retained[4u * ROOM];
    double workspace[LENGTH];
    size_t bytes_sent;
} machine;

/* A table, and the answers to a flight on it with no reset. */
typedef struct {
    uint8_t bytes[ROOM];
    agt_table view;
    uint8_t answers[CALLS][ANSWER_BYTES];
    uint32_t calls_made; /* by the computer that is watched */
    unsigned long survived;
} flight;

static machine watched, rebooted;
static flight flights[2];
static size_t retained_size;
static bool is_watching;
static uint8_t last_seen[4u * ROOM];
static unsigned long left_with_none;

static void count_byte(void *context, uint8_t byte)
{
    (void)byte;
    ((machine *)context)->bytes_sent++;
}

static void boot(machine *m)
{
    const agt_board board = {m->tables,   sizeof m->tables, m->workspace, LENGTH,
                             m->retained, retained_size,    NULL,         NULL,
                             NULL};
    const agt_callbacks callbacks = {m, count_byte, NULL, NULL};
    m->board = board;
    m->callbacks = callbacks;
    memset(&m->computer, 0xA5, sizeof m->computer);
    memset(m->workspace, 0xA5, sizeof m->workspace);
    agt_computer_boot_with(&m->computer, &m->board, &m->callbacks);
}

static void ask(machine *m, uint8_t code, const uint8_t *body, size_t size)
{
    uint8_t reply[AGT_LINK_MAX_PACKET];
    (void)agt_answer(&m->computer, code, body, size, reply);
    CHECK(reply[0] == 0u);
}

static void install(machine *m, const flight *f)
{
    static uint8_t body[4u + ROOM];
    const uint8_t new_flight = 1;
    memcpy(body + 4, f->bytes, f->view.size);
    ask(m, AGT_MSG_UPLOAD, body, 4u + f->view.size);
    ask(m, AGT_MSG_ACTIVATE, &new_flight, 1);
}

static uint8_t *put_number(uint8_t *out, double value)
{
    agt_number number;
    number.value = value;
    return agt_put(out, 8, number.bits);
}

static void call(machine *m, const flight *f, uint32_t knot, uint8_t *answer)
{
    uint8_t body[8u * (2u + AGT_MAX_STATES)];
    uint8_t *out = put_number(put_number(body, agt_table_time(&f->view, knot)), 0.0);
    for (uint32_t j = 0; j < f->view.states; j++) {
        out = put_number(out, agt_table_nominal_state(&f->view, knot, j) + 0.1 * (knot + 1u));
    }
    memset(answer, 0, ANSWER_BYTES);
    (void)agt_answer(&m->computer, AGT_MSG_STATE, body, (size_t)(out - body), answer);
    CHECK(answer[0] < AGT_IMPLAUSIBLE);
    for (size_t i = 0; i < f->view.controls; i++) {
        agt_number u;
        u.bits = agt_get(answer + 6u + 8u * i, 8);
        CHECK(u.value >= agt_read_f64(f->view.limits, i));
        CHECK(u.value <= agt_read_f64(f->view.limits, f->view.controls + i));
    }
}

/* The ground repeats the call that had no answer, and goes on. */
static void reset_now(void)
{
    memcpy(rebooted.retained, watched.retained, retained_size);
    boot(&rebooted);
    const agt_table *active = agt_store_active(&rebooted.computer.store);
    if (active == NULL) {
        left_with_none++;
        return;
    }
    flight *f = &flights[active->crc == flights[1].view.crc];
    CHECK(active->crc == f->view.crc);
    f->survived++;
    for (uint32_t knot = f->calls_made; knot < CALLS; knot++) {
        uint8_t answer[ANSWER_BYTES];
        call(&rebooted, f, knot, answer);
        /* A repeated call has another status. The sign and the commands follow that. */
        CHECK(memcmp(answer + 1, f->answers[knot] + 1, ANSWER_BYTES - 1u) == 0);
    }
}

static void before_store(const uint8_t *address)
{
    if (!is_watching || (uintptr_t)address - (uintptr_t)watched.retained >= retained_size) {
        return;
    }
    static size_t last_written;
    last_seen[last_written] = watched.retained[last_written];
    CHECK(memcmp(last_seen, watched.retained, retained_size) == 0); /* no byte got past us */
    last_written = (size_t)(address - watched.retained);
    is_watching = false;
    reset_now();
    is_watching = true;
}

#define ON_STORE(size)                                                                             \
    void __asan_store##size##_noabort(void *address)                                               \
    {                                                                                              \
        before_store(address);                                                                     \
    }
ON_STORE(1)
ON_STORE(2)
ON_STORE(4)
ON_STORE(8)

static void prepare(flight *f, const char *path)
{
    FILE *file = fopen(path, "rb");
    CHECK(file != NULL);
    CHECK(agt_table_load(&f->view, f->bytes, fread(f->bytes, 1, ROOM, file)) == AGT_LOAD_OK);
    fclose(file);
    boot(&rebooted);
    install(&rebooted, f);
    for (uint32_t knot = 0; knot < CALLS; knot++) {
        call(&rebooted, f, knot, f->answers[knot]);
    }
}

static void fly_two_calls(flight *f)
{
    for (; f->calls_made < 2u; f->calls_made++) {
        uint8_t answer[ANSWER_BYTES];
        call(&watched, f, f->calls_made, answer);
    }
}

/* Calls that are too close together for any one to recheck the whole table. */
static void fly_for(machine *m, const flight *f, double start, uint32_t seconds)
{
    uint8_t body[8u * (2u + AGT_MAX_STATES)] = {0}, answer[ANSWER_BYTES];
    for (uint32_t i = 0; i < 4u * seconds; i++) {
        (void)put_number(body, start + 0.25 * i);
        (void)agt_answer(&m->computer, AGT_MSG_STATE, body, 8u * (2u + f->view.states), answer);
    }
}

/* No call reads a retained copy, so only the recheck can find damage there. */
static void check_recheck(const flight *f)
{
    const size_t size = f->view.size;
    const uint32_t two_passes = 2u * (uint32_t)(size / 1024u + 1u);
    const size_t needed = AGT_RETAINED_BYTES(size, f->view.states, f->view.controls, f->view.steps);
    fly_for(&watched, f, 99.0, 1);
    for (uint32_t copy = 0; copy < (retained_size >= needed ? 2u : 1u); copy++) {
        uint8_t *bytes = watched.retained + copy * (retained_size / 2u);
        bytes[size / 2u] ^= 4u;
        fly_for(&watched, f, 100.0 + copy * two_passes, two_passes);
        CHECK(memcmp(bytes, f->bytes, size) == 0);
    }
}

static void check_that_the_old_table_is_gone(void)
{
    memcpy(rebooted.retained, watched.retained, retained_size);
    rebooted.retained[100] ^= 1u;
    boot(&rebooted);
    const agt_table *active = agt_store_active(&rebooted.computer.store);
    CHECK(active == NULL || active->crc == flights[1].view.crc);
}

/* A reply goes to the context of the computer that was asked. */
static void check_context(void)
{
    const uint8_t hello[] = {0x10, 0xA6, 0xC0, 0x01, 0x00, 0x02, 0x01, 0x99, 0x33};
    for (size_t i = 0; i < sizeof hello; i++) {
        if (hello[i] == 0xC0u) {
            agt_computer_receive(&watched.computer, 0xDB);
        }
        agt_computer_receive(&watched.computer, hello[i] == 0xC0u ? 0xDC : hello[i]);
    }
    agt_computer_receive(&watched.computer, 0xC0);
    CHECK(watched.bytes_sent > 20u && rebooted.bytes_sent == 0u);
}

int main(int count, char **arguments)
{
    CHECK(count == 5);
    retained_size = (size_t)atol(arguments[1]);
    CHECK(retained_size <= sizeof watched.retained);
    prepare(&flights[0], arguments[2]);
    prepare(&flights[1], arguments[3]);
    boot(&watched);
    install(&watched, &flights[0]);
    fly_two_calls(&flights[0]);
    if (atol(arguments[4]) >= 0) {
        watched.retained[atol(arguments[4])] ^= 1u;
    }

    memcpy(last_seen, watched.retained, retained_size);
    is_watching = true;
    install(&watched, &flights[1]);
    fly_two_calls(&flights[1]);
    is_watching = false;
    reset_now();
    check_recheck(&flights[1]);
    check_that_the_old_table_is_gone();
    check_context();
    printf("%lu %lu %lu\n", flights[0].survived, flights[1].survived, left_with_none);
    return 0;
}
