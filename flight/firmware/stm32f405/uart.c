/* USART1 on PA9 (transmit) and PA10 (receive), 8N1. */
#include "port.h"
#include "registers.h"

#if BAUD < 9600 || BAUD > 3000000
#error "the UART takes 9600 to 3000000 baud"
#endif

#define BUS_HZ (CPU_MHZ * 1000000u / 2)
#define INTERRUPT_BIT BIT(USART1_IRQ - 32)

enum { RING_BYTES = 1024 };

static volatile uint8_t ring[RING_BYTES];
static volatile uint32_t bytes_in, bytes_out;

void uart_start(void) {
    RCC_APB2ENR |= RCC_APB2ENR_USART1;
    (void)RCC_APB2ENR;
    GPIO_AFRH(GPIOA) |= UINT32_C(7) << 4 | UINT32_C(7) << 8;
    GPIO_PUPDR(GPIOA) |= UINT32_C(1) << 2 * 10; /* an unplugged line idles instead of chattering */
    GPIO_MODER(GPIOA) |= UINT32_C(2) << 2 * 9 | UINT32_C(2) << 2 * 10;
    USART1_BRR = (BUS_HZ + BAUD / 2) / BAUD;
    USART1_CR1 = USART_CR1_UE | USART_CR1_TE | USART_CR1_RE | USART_CR1_RXNEIE;
    NVIC_ISER1 = INTERRUPT_BIT;
}

void uart_interrupt(void) {
    if (bytes_in - bytes_out == RING_BYTES) {
        NVIC_ICER1 = INTERRUPT_BIT; /* until there is room; a byte lost meanwhile fails its CRC */
    } else if (USART1_SR & (USART_SR_RXNE | USART_SR_ORE)) {
        ring[bytes_in % RING_BYTES] = (uint8_t)USART1_DR;
        bytes_in++;
    }
}

bool uart_read(uint8_t *byte) {
    if (bytes_in == bytes_out) {
        return false;
    }
    *byte = ring[bytes_out % RING_BYTES];
    bytes_out++;
    NVIC_ISER1 = INTERRUPT_BIT;
    return true;
}

bool uart_write(uint8_t byte) {
    if (!(USART1_SR & USART_SR_TXE)) {
        return false;
    }
    USART1_DR = byte;
    return true;
}
