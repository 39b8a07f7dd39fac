/* libFuzzer target: the input is a series of records, each a mode byte, a two-byte length and
 * data. Mode 0 puts the data on the line as it is. The others wrap it in a good frame. */
#include "../../../flight/src/agt_private.h"
#include "check.h"

static agt_computer computer;
static uint8_t tables[8192], retained[8192];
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

static const agt_board board = {tables,          sizeof tables, workspace, 256,   retained,
                                sizeof retained, send,          NULL,      reboot};

static void put(uint8_t byte)
{
    agt_computer_receive(&computer, byte);
    if (rebooting) {
        rebooting = 0;
        agt_computer_boot(&computer, &board);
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
    agt_computer_boot(&computer, &board);
    while (size >= 3u) {
        const unsigned mode = data[0] % 4u;
        size_t length = (data[1] * 256u + data[2]) % 1024u;
        length = length < size - 3u ? length : size - 3u;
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
