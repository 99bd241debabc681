#include "frames.h"

#include "bytes.h"

enum {
    PRIMARY_HEADER_BYTES = 6,
    TELECOMMAND = 0x1000,
    UNSEGMENTED = 0xC000,
    APID_MASK = 0x07FF,
    COUNT_MASK = 0x3FFF
};

static uint32_t crc32(const uint8_t *bytes, size_t length) {
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc & 1u) ? (crc >> 1) ^ 0xEDB88320u : crc >> 1;
        }
    }
    return ~crc;
}

/* A packet is shorter than one COBS block, so stuffing is done in place: byte 0 and each zero
 * after it hold the distance to the next zero, or to the end. */
static void stuff(uint8_t *bytes, size_t length) {
    size_t next_zero = length;
    bytes[0] = 0;
    for (size_t i = length; i-- > 0;) {
        if (bytes[i] == 0) {
            bytes[i] = (uint8_t)(next_zero - i);
            next_zero = i;
        }
    }
}

static bool unstuff(uint8_t *bytes, size_t length) {
    size_t at = 0;
    while (at < length) {
        const size_t distance = bytes[at]; /* never zero: a zero ends the frame */
        bytes[at] = 0;
        at += distance;
    }
    return at == length;
}

static bool parse(const uint8_t *raw, size_t length, Packet *packet) {
    const size_t body = length - CRC_BYTES;
    const uint16_t identity = get_u16(raw), sequence = get_u16(raw + 2);
    if (get_u32(raw + body) != crc32(raw, body) || (identity & ~(TELECOMMAND | APID_MASK)) != 0 ||
        (sequence & UNSEGMENTED) != UNSEGMENTED ||
        get_u16(raw + 4) + 1u != length - PRIMARY_HEADER_BYTES) {
        return false;
    }
    packet->apid = identity & APID_MASK;
    packet->is_command = (identity & TELECOMMAND) != 0;
    packet->sequence = sequence & COUNT_MASK;
    packet->version = raw[PRIMARY_HEADER_BYTES];
    packet->length = (uint8_t)(body - HEADER_BYTES);
    for (size_t i = 0; i < packet->length; i++) {
        packet->payload[i] = raw[HEADER_BYTES + i];
    }
    return true;
}

FrameResult deframer_feed(Deframer *deframer, uint8_t byte, Packet *packet) {
    const size_t length = deframer->length;
    if (byte != 0) {
        if (length < MAX_STUFFED_BYTES) {
            deframer->stuffed[length] = byte;
        }
        if (length <= MAX_STUFFED_BYTES) {
            deframer->length++;
        }
        return FRAME_INCOMPLETE;
    }
    if (length == 0) {
        return FRAME_INCOMPLETE;
    }
    deframer->length = 0;
    const bool whole = length >= 1 + HEADER_BYTES + CRC_BYTES && length <= MAX_STUFFED_BYTES &&
                       unstuff(deframer->stuffed, length) &&
                       parse(deframer->stuffed + 1, length - 1, packet);
    return whole ? FRAME_READY : FRAME_DISCARDED;
}

size_t frame_encode(const Packet *packet, uint8_t frame[MAX_FRAME_BYTES]) {
    uint8_t *const stuffed = frame + 1, *const raw = frame + 2;
    uint8_t *at = put_u16(raw, packet->apid | (packet->is_command ? TELECOMMAND : 0u));
    at = put_u16(at, UNSEGMENTED | (packet->sequence & COUNT_MASK));
    at = put_u16(at, (uint32_t)packet->length + CRC_BYTES); /* with the version, less one */
    at = put_u8(at, packet->version);
    for (size_t i = 0; i < packet->length; i++) {
        at = put_u8(at, packet->payload[i]);
    }
    at = put_u32(at, crc32(raw, (size_t)(at - raw)));
    stuff(stuffed, (size_t)(at - stuffed));
    frame[0] = 0;
    return (size_t)(put_u8(at, 0) - frame);
}
