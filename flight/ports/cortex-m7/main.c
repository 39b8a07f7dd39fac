/* A bare-metal flight computer for Arm's MPS2 AN500 board, a Cortex-M7, as QEMU emulates it.
 * With MPS2_AN386 defined, it is for that board, a Cortex-M4F. */
#include "aerosteer_link.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000u)
#define UART_STATE REGISTER(0x40004004u)
#define UART_CONTROL REGISTER(0x40004008u)
#define UART_CLEAR REGISTER(0x4000400Cu)
#define UART_DIVIDER REGISTER(0x40004010u)
#define SYSTICK_CONTROL REGISTER(0xE000E010u)
#define SYSTICK_RELOAD REGISTER(0xE000E014u)
#define SYSTICK_VALUE REGISTER(0xE000E018u)
#define NVIC_ENABLE REGISTER(0xE000E100u)
#define NVIC_UNPEND REGISTER(0xE000E280u)
#define AIRCR REGISTER(0xE000ED0Cu)
#define CPACR REGISTER(0xE000ED88u)

#define UART_TX_FULL 1u
#define UART_RX_FULL 2u
#define SYSTICK_MASK 0xFFFFFFu
#define TABLE_BYTES (1u << 20)

/* The board's external RAM, which the image does not cover and a reset does not clear. */
#ifdef MPS2_AN386
#define RETAINED ((uint8_t *)0x21000000u)
#else
#define RETAINED ((uint8_t *)0x60000000u)
#endif
#define RETAINED_BYTES (2u * (TABLE_BYTES + (1u << 18)))

/* Nothing here needs to start at zero, so there is no start-up code to clear it. */
static agt_computer computer;
static uint8_t tables[2u * TABLE_BYTES];
static double workspace[1u << 15];
static uint32_t last_tick;

static void send(uint8_t byte)
{
    while ((UART_STATE & UART_TX_FULL) != 0u) {
    }
    UART_DATA = byte;
}

static uint8_t receive(void)
{
    while ((UART_STATE & UART_RX_FULL) == 0u) {
        __asm__ volatile("wfi"); /* interrupts are masked, but a pending one still wakes us */
        UART_CLEAR = UART_RX_FULL;
        NVIC_UNPEND = 1u;
    }
    return (uint8_t)UART_DATA;
}

/* With -icount shift=10 an instruction takes 1,024 ns, which is 25.6 ticks of the 25 MHz clock. */
static uint32_t instructions(void)
{
    const uint32_t now = SYSTICK_VALUE;
    const uint32_t ticks = (last_tick - now) & SYSTICK_MASK;
    last_tick = now;
    return (ticks * 10u + 128u) / 256u;
}

static void reboot(void)
{
    AIRCR = 0x05FA0004u;
    for (;;) {
    }
}

static const agt_board board = {
    tables, sizeof tables, workspace, sizeof workspace / sizeof(double), RETAINED, RETAINED_BYTES,
    send,   instructions,  reboot,
};

void start(void);

void start(void)
{
    __asm__ volatile("cpsid i");
    CPACR |= 0xFu << 20; /* the floating-point unit */
    __asm__ volatile("dsb\n\tisb");
    UART_DIVIDER = 16u;
    UART_CONTROL = 0xBu; /* transmit, receive, and the receive interrupt */
    NVIC_ENABLE = 1u;
    SYSTICK_RELOAD = SYSTICK_MASK;
    SYSTICK_CONTROL = 5u; /* run, from the processor's clock */
    agt_computer_boot(&computer, &board);
    for (;;) {
        agt_computer_receive(&computer, receive());
    }
}

/* Reset, NMI and hard fault. The linker script puts the first stack pointer before them. */
static void (*const handlers[])(void)
    __attribute__((section(".vectors"), used)) = {start, reboot, reboot};
