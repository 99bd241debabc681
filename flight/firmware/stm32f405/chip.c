/* Pins, clock tree and the chip's own watchdog.
 *
 * Valves 0 to 11 are PC0 to PC11, valves 12 to 15 are PB12 to PB15, and the supply is PC12.
 * High is open. The pins float during a reset, so each driver needs a pull-down resistor.
 */
#include "port.h"
#include "registers.h"

#if VALVES < 1 || VALVES > 16
#error "this port has pins for 1 to 16 valves"
#endif
#if CRYSTAL_MHZ < 4 || CRYSTAL_MHZ > 26
#error "the STM32F405 takes a crystal of 4 to 26 MHz"
#endif

#define VALVE_BITS (BIT(VALVES) - 1)
#define SUPPLY_PIN BIT(12)
#define PORT_C_PINS ((VALVE_BITS & 0x0FFFu) | SUPPLY_PIN)
#define PORT_B_PINS (VALVE_BITS & 0xF000u)

/* One write both sets and clears, so the valves of a port move together. */
static uint32_t set_and_clear(uint32_t pins, uint32_t high) {
    return (pins & high) | (pins & ~high) << 16;
}

static uint32_t as_outputs(uint32_t pins) {
    uint32_t modes = 0;
    for (unsigned pin = 0; pin < 16; pin++) {
        modes |= (pins >> pin & 1u) << 2 * pin;
    }
    return modes;
}

void pins_drive(Outputs outputs) {
    const uint32_t supply = outputs.supply_open ? SUPPLY_PIN : 0;
    GPIO_BSRR(GPIOC) = set_and_clear(PORT_C_PINS, (outputs.open_mask & 0x0FFFu) | supply);
    GPIO_BSRR(GPIOB) = set_and_clear(PORT_B_PINS, outputs.open_mask);
}

void pins_start(void) {
    RCC_AHB1ENR |= RCC_AHB1ENR_GPIO_A_B_C;
    (void)RCC_AHB1ENR; /* a peripheral needs two cycles after its clock is enabled */
    pins_drive((Outputs){0, false});
    GPIO_MODER(GPIOC) |= as_outputs(PORT_C_PINS);
    GPIO_MODER(GPIOB) |= as_outputs(PORT_B_PINS);
}

/* A crystal that does not start leaves the board here, silent and with its valves shut. */
void clock_start(void) {
    /* A real chip shows its internal oscillator here. QEMU has no RCC, and runs at 168 MHz. */
    if (RCC_CR == 0) {
        return;
    }
    RCC_CR |= RCC_CR_HSEON;
    while (!(RCC_CR & RCC_CR_HSERDY)) {
    }
    /* 1 MHz into the PLL, times 336, over 2 for the CPU and over 7 for USB. */
    RCC_PLLCFGR = (RCC_PLLCFGR & ~RCC_PLLCFGR_FIELDS) | RCC_PLLCFGR_FROM_HSE | CRYSTAL_MHZ |
                  2 * CPU_MHZ << 6 | UINT32_C(7) << 24;
    RCC_CR |= RCC_CR_PLLON | RCC_CR_CSSON; /* a crystal that stops later raises an NMI */
    while (!(RCC_CR & RCC_CR_PLLRDY)) {
    }
    FLASH_ACR = FLASH_ACR_CACHES | 5; /* wait states for 168 MHz at 2.7 V or more */
    (void)FLASH_ACR;
    RCC_CFGR = RCC_CFGR_APB1_BY_4 | RCC_CFGR_APB2_BY_2;
    RCC_CFGR |= RCC_CFGR_SW_PLL;
    while (!(RCC_CFGR & RCC_CFGR_SWS_PLL)) {
    }
}

/* Resets the chip if the firmware itself hangs: 400 counts of 32 kHz / 4 are about 50 ms. */
void reset_timer_start(void) {
    IWDG_KR = IWDG_KR_START;
    IWDG_KR = IWDG_KR_UNLOCK;
    IWDG_RLR = 400;
}

void reset_timer_feed(void) {
    IWDG_KR = IWDG_KR_RELOAD;
}
