/* Between the packet layer and the messages. Private. */
#ifndef AGT_MESSAGES_H
#define AGT_MESSAGES_H

#include <stdbool.h>

#include "aerosteer_link.h"

enum {
    AGT_MSG_HELLO = 1,
    AGT_MSG_UPLOAD = 2,
    AGT_MSG_ACTIVATE = 3,
    AGT_MSG_RESET = 4,
    AGT_MSG_STATE = 5,
    AGT_MSG_NAVIGATION = 6,
    AGT_MSG_FLAGGED_STATE = 7,
    AGT_MSG_FLIP_BIT = 0x70,
    AGT_MSG_REBOOT = 0x71
};

#define AGT_MSG_REFUSED 0xFFu
#define AGT_MSG_IN_FLIGHT 0xFEu

/* Counts the additions to version 1 that a ground program may ask for. */
#define AGT_LINK_REVISION 1u

/* Acts on a request's body. Writes the reply's body, result first, and returns its size. */
size_t agt_answer(agt_computer *computer, uint8_t code, const uint8_t *body, size_t size,
                  uint8_t *reply);

/* The board's functions, in whichever form it gave them. */
static inline void agt_send(const agt_computer *computer, uint8_t byte)
{
    if (computer->callbacks != NULL) {
        computer->callbacks->send(computer->callbacks->context, byte);
    } else {
        computer->board->send(byte);
    }
}

/* Since it was last called; 0 on a board that does not count them. */
static inline uint32_t agt_count_instructions(const agt_computer *computer)
{
    const agt_callbacks *callbacks = computer->callbacks;
    if (callbacks != NULL) {
        return callbacks->instructions != NULL ? callbacks->instructions(callbacks->context) : 0u;
    }
    return computer->board->instructions != NULL ? computer->board->instructions() : 0u;
}

static inline bool agt_can_reboot(const agt_computer *computer)
{
    const agt_callbacks *callbacks = computer->callbacks;
    return callbacks != NULL ? callbacks->reboot != NULL : computer->board->reboot != NULL;
}

static inline void agt_reboot(const agt_computer *computer)
{
    if (computer->callbacks != NULL) {
        computer->callbacks->reboot(computer->callbacks->context);
    } else {
        computer->board->reboot();
    }
}

/* Big-endian, as CCSDS has it. */
static inline uint64_t agt_get(const uint8_t *p, size_t bytes)
{
    uint64_t value = 0;
    for (size_t i = 0; i < bytes; i++) {
        value = value << 8 | p[i];
    }
    return value;
}

static inline uint8_t *agt_put(uint8_t *p, size_t bytes, uint64_t value)
{
    for (size_t i = bytes; i > 0u; i--) {
        p[i - 1u] = (uint8_t)value;
        value >>= 8;
    }
    return p + bytes;
}

#endif
