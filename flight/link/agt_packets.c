/* SLIP frames, space packets, and the rule that a request is acted on once. */
#include "agt_messages.h"

#define END 0xC0u
#define ESCAPE 0xDBu
#define ESCAPED_END 0xDCu
#define ESCAPED_ESCAPE 0xDDu

#define HEADER 6u
#define TELECOMMAND 0x1000u
#define UNSEGMENTED 0xC000u
#define COUNT_MASK 0x3FFFu

/* CRC-16/CCITT-FALSE, the packet error control of the CCSDS standards. */
static uint32_t crc16(const uint8_t *data, size_t size)
{
    uint32_t crc = 0xFFFFu;
    for (size_t i = 0; i < size; i++) {
        crc ^= (uint32_t)data[i] << 8;
        for (int bit = 0; bit < 8; bit++) {
            crc = ((crc << 1) ^ ((crc & 0x8000u) != 0u ? 0x1021u : 0u)) & 0xFFFFu;
        }
    }
    return crc;
}

static void send_reply(const agt_computer *computer)
{
    agt_send(computer, END);
    for (size_t i = 0; i < computer->reply_size; i++) {
        const uint8_t byte = computer->reply[i];
        if (byte == END || byte == ESCAPE) {
            agt_send(computer, ESCAPE);
            agt_send(computer, byte == END ? ESCAPED_END : ESCAPED_ESCAPE);
        } else {
            agt_send(computer, byte);
        }
    }
    agt_send(computer, END);
}

static void take_packet(agt_computer *computer, size_t size)
{
    const uint8_t *request = computer->request;
    if (size < HEADER + 3u || size > AGT_LINK_MAX_PACKET || crc16(request, size) != 0u ||
        agt_get(request, 2) != (TELECOMMAND | AGT_LINK_APID) ||
        agt_get(request + 2, 2) < UNSEGMENTED || agt_get(request + 4, 2) != size - HEADER - 1u) {
        computer->bad_frames++;
        return;
    }
    const uint8_t code = request[HEADER];
    const uint32_t count = (uint32_t)agt_get(request + 2, 2) & COUNT_MASK;
    const uint32_t identity = count << 16 | (uint32_t)agt_get(request + size - 2u, 2);
    if (computer->reply_size > 0u && code != AGT_MSG_HELLO) {
        if (identity == computer->last_request) {
            send_reply(computer);
            return;
        }
        const uint32_t ahead = (count - (computer->last_request >> 16)) & COUNT_MASK;
        if (ahead == 0u || ahead > COUNT_MASK / 2u) {
            return; /* overtaken by a newer request */
        }
    }

    uint8_t *reply = computer->reply;
    const size_t body = size - HEADER - 3u;
    const size_t end =
        HEADER + 1u + agt_answer(computer, code, request + HEADER + 1, body, reply + HEADER + 1);
    (void)agt_put(reply, 2, AGT_LINK_APID);
    (void)agt_put(reply + 2, 2, UNSEGMENTED | count);
    (void)agt_put(reply + 4, 2, end + 2u - HEADER - 1u);
    reply[HEADER] = code;
    (void)agt_put(reply + end, 2, crc16(reply, end));
    computer->reply_size = end + 2u;
    computer->last_request = identity;
    send_reply(computer);
    if (code == AGT_MSG_REBOOT && reply[HEADER + 1u] != AGT_MSG_REFUSED) {
        agt_reboot(computer);
    }
}

void agt_computer_receive(agt_computer *computer, uint8_t byte)
{
    const uint8_t escaped = computer->escaped;
    computer->escaped = byte == ESCAPE;
    if (byte == END) {
        const size_t size = computer->received;
        computer->received = 0;
        if (size > 0u) {
            take_packet(computer, size);
        }
    } else if (byte != ESCAPE && computer->received <= AGT_LINK_MAX_PACKET) {
        if (computer->received < AGT_LINK_MAX_PACKET) {
            /* A wrong escape gives a wrong byte, which the CRC then refuses. */
            computer->request[computer->received] = !escaped              ? byte
                                                    : byte == ESCAPED_END ? END
                                                                          : ESCAPE;
        }
        computer->received++; /* one past the limit marks a frame that is too long */
    }
}
