/* What the files of the STM32F405 port offer one another. */
#ifndef PORT_H
#define PORT_H

#include "board.h"

#define CPU_MHZ 168u

/* chip.c */
void pins_start(void);
void pins_drive(Outputs outputs);
void clock_start(void);
void reset_timer_start(void);
void reset_timer_feed(void);

/* uart.c */
void uart_start(void);
void uart_interrupt(void);
bool uart_read(uint8_t *byte);
bool uart_write(uint8_t byte); /* false if the transmitter is busy */

/* main.c */
void tick_interrupt(void);
int main(void);

#endif
