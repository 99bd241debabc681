/* The tick interrupt times the valves and runs the watchdog. The main loop only moves bytes,
 * so nothing that arrives on the line can keep a valve open. */
#include "port.h"
#include "registers.h"

#define TICK_CYCLES (CPU_MHZ * TICK_US)
#define TICK_PRIORITY UINT32_C(0x80) /* below the UART, which has room for only one byte */

static Board board;
static volatile bool ticked;

static void mask_tick(bool masked) {
    __asm__ volatile("msr basepri, %0\n isb" : : "r"(masked ? TICK_PRIORITY : 0) : "memory");
}

/* A stepped image leaves the pins shut on a real chip, where its clock could stop for ever. */
static void drive_pins(void) {
    if (!STEPPED || RCC_CR == 0) {
        pins_drive(board.outputs);
    }
}

void tick_interrupt(void) {
    board_tick(&board);
    drive_pins();
    ticked = true;
}

/* With the tick masked. It stays short of a tick that is still to run. */
static uint32_t now_us(void) {
    if (STEPPED) {
        return board.next_tick_us;
    }
    const uint32_t left_us = SYST_CVR / CPU_MHZ;
    return board.next_tick_us - 1 - (SCB_ICSR & SCB_ICSR_PENDSTSET ? 0 : left_us);
}

/* This and `receive` do a little work, and return false if there was none. */
static bool transmit(void) {
    static uint8_t frame[MAX_FRAME_BYTES];
    static size_t length, sent;
    if (sent < length) {
        sent += uart_write(frame[sent]);
        return true;
    }
    Packet packet;
    mask_tick(true);
    const bool due = board_report(&board, &packet, now_us());
    mask_tick(false);
    if (due) {
        length = frame_encode(&packet, frame);
        sent = 0;
    }
    return due;
}

static bool receive(void) {
    static Deframer deframer;
    uint8_t byte;
    if (!uart_read(&byte)) {
        return false;
    }
    Packet packet;
    const FrameResult result = deframer_feed(&deframer, byte, &packet);
    mask_tick(true);
    if (result == FRAME_READY) {
        board_receive(&board, &packet, now_us());
        drive_pins();
    } else if (result == FRAME_DISCARDED) {
        board.discarded++;
    }
    mask_tick(false);
    return true;
}

static void run_free(void) {
    SYST_RVR = TICK_CYCLES - 1;
    SYST_CVR = 0;
    SYST_CSR = SYST_CSR_RUN_ON_CPU_CLOCK;
    reset_timer_start();
    for (;;) {
        if (ticked) { /* so it takes both the interrupt and this loop to put off a reset */
            ticked = false;
            reset_timer_feed();
        }
        const bool sending = transmit(), receiving = receive();
        if (!sending && !receiving) {
            __asm__ volatile("wfi"); /* a byte that just missed this waits one tick at most */
        }
    }
}

static void run_stepped(void) {
    for (;;) {
        while (transmit()) {
        }
        if (board.ticks_owed > 0) {
            SCB_ICSR = SCB_ICSR_PENDSTSET;
            __asm__ volatile("dsb\n isb" : : : "memory");
            continue;
        }
        __asm__ volatile("cpsid i" : : : "memory"); /* no tick would end a sleep begun too late */
        if (!receive()) {
            __asm__ volatile("wfi");
        }
        __asm__ volatile("cpsie i\n isb" : : : "memory");
    }
}

int main(void) {
    pins_start();
    clock_start();
    board_init(&board, "stm32f405", VALVES, STEPPED);
    SCB_SHPR3 = TICK_PRIORITY << 24;
    uart_start();
    if (STEPPED) {
        run_stepped();
    } else {
        run_free();
    }
    return 0;
}
