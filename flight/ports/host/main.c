/* A flight computer on standard input and output, for the host and for PowerPC under qemu-user. */
#include <stdio.h>
#include <string.h>

#include "aerosteer_link.h"

#define TABLE_BYTES (1u << 20)

/* What a processor reset loses. */
static struct {
    agt_computer computer;
    uint8_t tables[2u * TABLE_BYTES];
    double workspace[1u << 15];
} ram;

static uint8_t retained[2u * (TABLE_BYTES + (1u << 18))];
static int rebooting;

static void send(uint8_t byte)
{
    (void)putchar(byte);
}

static void reboot(void)
{
    rebooting = 1;
}

int main(void)
{
    const agt_board board = {
        ram.tables, sizeof ram.tables, ram.workspace, sizeof ram.workspace / sizeof(double),
        retained,   sizeof retained,   send,          NULL,
        reboot,
    };
    agt_computer_boot(&ram.computer, &board);
    for (int byte = getchar(); byte != EOF; byte = getchar()) {
        agt_computer_receive(&ram.computer, (uint8_t)byte);
        (void)fflush(stdout);
        if (rebooting) {
            rebooting = 0;
            memset(&ram, 0xA5, sizeof ram);
            agt_computer_boot(&ram.computer, &board);
        }
    }
    return 0;
}
