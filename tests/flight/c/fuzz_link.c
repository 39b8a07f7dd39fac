/* libFuzzer target: the input is a series of records, each a mode byte, a two-byte length and
 * data. Mode 0 puts the data on the line as it is. The others wrap it in a good frame.
 * The high bits of the mode byte can upset memory first. The input's size chooses the board. */
#include "../../../flight/src/agt_private.h"
#include "check.h"

static agt_computer computer;
static uint8_t tables[8192], retained[16384];
static double workspace[256];
static int rebooting;

static void send(uint8_t byte)
{
    (void)byte;
}

static void reboot(void)
{
    rebooting = 1;
}

static uint32_t instructions(void)
{
    return 1;
}

static void send_with(void *context, uint8_t byte)
{
    CHECK(context == &computer);
    send(byte);
}

static uint32_t instructions_with(void *context)
{
    CHECK(context == &computer);
    return instructions();
}

static void reboot_with(void *context)
{
    CHECK(context == &computer);
    reboot();
}

static agt_board board = {tables, sizeof tables, workspace, 256, retained, 0, send, NULL, reboot};
static agt_callbacks callbacks = {&computer, send_with, NULL, reboot_with};
static bool uses_callbacks;

static void boot(void)
{
    if (uses_callbacks) {
        agt_computer_boot_with(&computer, &board, &callbacks);
    } else {
        agt_computer_boot(&computer, &board);
    }
}

static void choose_board(size_t choice)
{
    uses_callbacks = choice % 2u == 1u;
    board.retained_size = sizeof retained >> choice % 3u;
    board.instructions = choice % 5u < 2u ? instructions : NULL;
    callbacks.instructions = choice % 5u < 2u ? instructions_with : NULL;
}

/* A bit for each of: the first retained copy, the second, and the table that flies. */
static void upset(unsigned places)
{
    const agt_table *table = agt_store_active(&computer.store);
    const size_t at = 40; /* among the times, which every call reads */
    retained[at] ^= (uint8_t)(places & 1u);
    retained[board.retained_size / 2u + at] ^= (uint8_t)(places & 2u);
    if (table != NULL) {
        tables[(size_t)(table->data - tables) + at] ^= (uint8_t)(places & 4u);
    }
}

static void put(uint8_t byte)
{
    agt_computer_receive(&computer, byte);
    if (rebooting) {
        rebooting = 0;
        boot();
    }
}

static void put_packet(unsigned count, const uint8_t *body, size_t size)
{
    static uint8_t packet[1040] = {0x10, AGT_LINK_APID};
    unsigned crc = 0xFFFFu;
    packet[2] = (uint8_t)(0xC0u | count >> 8);
    packet[3] = (uint8_t)count;
    packet[4] = (uint8_t)((size + 1u) >> 8);
    packet[5] = (uint8_t)(size + 1u);
    memcpy(packet + 6, body, size);
    for (size_t i = 0; i < 8u * (6u + size); i++) {
        crc = crc << 1 ^
              ((crc >> 15 ^ (unsigned)packet[i / 8u] >> (7u - i % 8u)) & 1u ? 0x1021u : 0u);
    }
    packet[6u + size] = (uint8_t)(crc >> 8);
    packet[7u + size] = (uint8_t)crc;
    put(0xC0);
    for (size_t i = 0; i < 8u + size; i++) {
        if (packet[i] == 0xC0 || packet[i] == 0xDB) {
            put(0xDB);
        }
        put(packet[i] == 0xC0 ? 0xDC : packet[i] == 0xDB ? 0xDD : packet[i]);
    }
    put(0xC0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    unsigned count = 0;
    memset(retained, 0, sizeof retained);
    choose_board(size);
    boot();
    while (size >= 3u) {
        const unsigned mode = data[0] % 4u;
        size_t length = (data[1] * 256u + data[2]) % 1024u;
        length = length < size - 3u ? length : size - 3u;
        upset(data[0] >> 5);
        if (mode == 0u) {
            for (size_t i = 0; i < length; i++) {
                put(data[3u + i]);
            }
        } else {
            if ((length == 1u || length == 2u) && data[3] == 3u) { /* before ACTIVATE */
                repair_table(tables + computer.store.inactive_half * computer.store.capacity,
                             computer.store.received);
            }
            count = (count + mode - 2u) % 0x4000u; /* stale, repeated or new */
            put_packet(count, data + 3, length);
        }
        if (computer.guidance.table != NULL) {
            check_limits(&computer.guidance, computer.guidance.command);
            CHECK(agt_is_finite(computer.guidance.kept[AGT_KEPT_BANK]));
        }
        data += 3u + length;
        size -= 3u + length;
    }
    return 0;
}
