/* Big-endian fields, as every packet has them. */
#ifndef BYTES_H
#define BYTES_H

#include <stdint.h>

static inline uint16_t get_u16(const uint8_t *at) {
    return (uint16_t)(at[0] << 8 | at[1]);
}

static inline uint32_t get_u32(const uint8_t *at) {
    return (uint32_t)get_u16(at) << 16 | get_u16(at + 2);
}

/* Each writer returns where the next field goes. */
static inline uint8_t *put_u8(uint8_t *at, uint32_t value) {
    *at = (uint8_t)value;
    return at + 1;
}

static inline uint8_t *put_u16(uint8_t *at, uint32_t value) {
    return put_u8(put_u8(at, value >> 8), value);
}

static inline uint8_t *put_u32(uint8_t *at, uint32_t value) {
    return put_u16(put_u16(at, value >> 16), value);
}

#endif
