/* The vector table, and all that the compiler expects of a C library. */
#include "port.h"
#include "registers.h"

extern uint32_t stack_top[], data_image[], data_start[], data_end[], bss_start[], bss_end[];

void *memcpy(void *to, const void *from, size_t length) {
    for (size_t i = 0; i < length; i++) {
        ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
    }
    return to;
}

void *memset(void *to, int value, size_t length) {
    for (size_t i = 0; i < length; i++) {
        ((uint8_t *)to)[i] = (uint8_t)value;
    }
    return to;
}

void reset(void) {
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    main();
}

/* The host sees the restart, and names it. */
static void shut_and_restart(void) {
    pins_drive((Outputs){0, false});
    __asm__ volatile("dsb");
    SCB_AIRCR = SCB_AIRCR_RESET;
    for (;;) {
    }
}

enum { RESET = 1, NMI, HARD_FAULT, SYSTICK = 15, FIRST_IRQ };

/* Any other exception is disabled, or escalates to a hard fault. */
__attribute__((section(".vectors"), used)) static const union {
    uint32_t *stack;
    void (*handler)(void);
} vectors[] = {
    {.stack = stack_top},
    [RESET] = {.handler = reset},
    [NMI] = {.handler = shut_and_restart},
    [HARD_FAULT] = {.handler = shut_and_restart},
    [SYSTICK] = {.handler = tick_interrupt},
    [FIRST_IRQ + USART1_IRQ] = {.handler = uart_interrupt},
};
