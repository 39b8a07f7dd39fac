/* A small flight computer around the Aerosteer runtime: CCSDS space packets in SLIP frames.
 * docs/link.md specifies the bytes. Freestanding C99, under the same rules as aerosteer.h. */
#ifndef AEROSTEER_LINK_H
#define AEROSTEER_LINK_H

#include "aerosteer.h"

#ifdef __cplusplus
extern "C" {
#endif

#define AGT_LINK_VERSION 1
#define AGT_LINK_APID 0x0A6
#define AGT_LINK_MAX_PACKET 528

/* Retained memory for two copies of a table of `size` bytes, and two checkpoints. With room for
 * one copy, the computer still runs, but a reset during an activation can leave it no table. */
#define AGT_RETAINED_BYTES(size, n, m, steps)                                                      \
    (2u * ((size_t)(size) + AGT_CHECKPOINT_BYTES(n, m, steps)))

/* What the board gives the computer. It must outlive the computer. */
typedef struct {
    uint8_t *tables; /* the store's two buffers */
    size_t tables_size;
    double *workspace; /* half for flight, half for verifying an upload */
    size_t workspace_length;
    uint8_t *retained;    /* survives a reset: the active table, and the flight so far */
    size_t retained_size; /* see AGT_RETAINED_BYTES */
    void (*send)(uint8_t byte);
    uint32_t (*instructions)(void); /* since it was last called; may be null */
    void (*reboot)(void);           /* for testing; if null, the fault messages are refused */
} agt_board;

/* The board's three functions, for a program that needs them to take a pointer of its own. */
typedef struct {
    void *context;
    void (*send)(void *context, uint8_t byte);
    uint32_t (*instructions)(void *context); /* may be null */
    void (*reboot)(void *context);           /* may be null */
} agt_callbacks;

/* All fields are private. */
typedef struct {
    const agt_board *board;
    const agt_callbacks *callbacks; /* null, to use the board's functions */
    agt_store store;
    agt_guidance guidance;
    agt_recheck recheck;
    uint32_t copy_crcs[2]; /* of the retained copies, as far as the recheck has come */
    double recheck_time;
    uint32_t repairs;
    uint32_t bad_frames;
    uint32_t last_request; /* its sequence count and CRC */
    size_t received;
    size_t reply_size; /* 0 until a request has been answered */
    uint8_t escaped;
    uint8_t in_flight;   /* guidance has been called since the flight began */
    uint8_t table_waits; /* the upload is to be activated when the next flight begins */
    uint8_t request[AGT_LINK_MAX_PACKET];
    uint8_t reply[AGT_LINK_MAX_PACKET];
} agt_computer;

/* Starts the computer. If the retained memory holds a table, and a flight on it, they go on. */
void agt_computer_boot(agt_computer *computer, const agt_board *board);

/* The same, but with `callbacks` in place of the board's functions, which may then be null. They
 * must outlive the computer. */
void agt_computer_boot_with(agt_computer *computer, const agt_board *board,
                            const agt_callbacks *callbacks);

/* Takes one byte from the line. A byte that ends a good request has the reply sent. */
void agt_computer_receive(agt_computer *computer, uint8_t byte);

#ifdef __cplusplus
}
#endif

#endif
