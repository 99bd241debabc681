/* CCSDS space packets, checked by a CRC-32 and framed by COBS: see docs/board-protocol.md. */
#ifndef FRAMES_H
#define FRAMES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    PROTOCOL_VERSION = 1,
    MAX_PAYLOAD_BYTES = 240,
    HEADER_BYTES = 7,
    CRC_BYTES = 4,
    MAX_STUFFED_BYTES = 1 + HEADER_BYTES + MAX_PAYLOAD_BYTES + CRC_BYTES,
    MAX_FRAME_BYTES = MAX_STUFFED_BYTES + 2
};

typedef struct {
    uint16_t apid;
    uint16_t sequence;
    bool is_command;
    uint8_t version;
    uint8_t length;
    uint8_t payload[MAX_PAYLOAD_BYTES];
} Packet;

/* All zeros is a valid initial state. */
typedef struct {
    uint8_t stuffed[MAX_STUFFED_BYTES];
    size_t length; /* stops one past the buffer's size, which marks a frame as too long */
} Deframer;

typedef enum { FRAME_INCOMPLETE, FRAME_DISCARDED, FRAME_READY } FrameResult;

FrameResult deframer_feed(Deframer *deframer, uint8_t byte, Packet *packet);

/* Returns the length of the frame, both delimiters included. */
size_t frame_encode(const Packet *packet, uint8_t frame[MAX_FRAME_BYTES]);

#endif
