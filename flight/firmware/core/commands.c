/* Commands from the host. One that is refused changes nothing but the count of refusals. */
#include "board.h"
#include "bytes.h"

enum {
    HELLO_BYTES = 4,
    PING_BYTES = 6,
    ADVANCE_BYTES = 10,
    ARM_BYTES = 15,
    FIRE_BYTES = 19,
    PULSE_BYTES = 5,
    CUT_SUPPLY = 1,
    /* No host can ask for more than these. */
    MAX_WATCHDOG_MS = 3000,
    MAX_PULSE_MS = 1100
};

#define HORIZON_US INT32_C(1000000)
#define MAX_ADVANCE_US INT32_C(60000000)

static Refusal check_session(const Board *board, const Packet *packet, bool length_is_right) {
    if (!length_is_right) {
        return REFUSED_MALFORMED;
    }
    const uint32_t session = get_u32(packet->payload);
    return session != 0 && session == board->session ? ACCEPTED : REFUSED_SESSION;
}

static Refusal check_expiry(uint32_t expiry_us, uint32_t now_us) {
    const int32_t left_us = elapsed_us(now_us, expiry_us);
    return left_us < 0 ? REFUSED_EXPIRED : left_us > HORIZON_US ? REFUSED_LIMIT : ACCEPTED;
}

static Refusal hello(Board *board, const Packet *packet, uint32_t now_us) {
    board->identity_due = true; /* even to another version, so that the host can name ours */
    if (packet->version != PROTOCOL_VERSION || packet->length != HELLO_BYTES) {
        return REFUSED_MALFORMED;
    }
    const uint32_t session = get_u32(packet->payload);
    if (session != board->session) {
        board->session = session;
        board->token = 0;
        board_stop(board, STATE_DISARMED, now_us);
    }
    return ACCEPTED;
}

static Refusal ping(Board *board, const Packet *packet) {
    const Refusal refusal = check_session(board, packet, packet->length == PING_BYTES);
    if (refusal == ACCEPTED) {
        board->token = get_u16(packet->payload + 4);
        board->status_due = true;
    }
    return refusal;
}

static Refusal advance(Board *board, const Packet *packet, uint32_t now_us) {
    const Refusal refusal = check_session(board, packet, packet->length == ADVANCE_BYTES);
    if (refusal != ACCEPTED) {
        return refusal;
    }
    const int32_t ahead_us = elapsed_us(now_us, get_u32(packet->payload + 6));
    if (!board->stepped) {
        return REFUSED_STATE;
    }
    if (ahead_us > MAX_ADVANCE_US) {
        return REFUSED_LIMIT;
    }
    board->advance_token = get_u16(packet->payload + 4);
    board->ticks_owed = ahead_us > 0 ? ((uint32_t)ahead_us + TICK_US - 1) / TICK_US : 0;
    if (board->ticks_owed == 0) {
        board->token = board->advance_token;
        board->status_due = true;
    }
    return ACCEPTED;
}

static Refusal arm(Board *board, const Packet *packet, uint32_t now_us) {
    const uint8_t *field = packet->payload;
    Refusal refusal = check_session(board, packet, packet->length == ARM_BYTES);
    if (refusal != ACCEPTED) {
        return refusal;
    }
    if (board->state == STATE_ARMED || get_u16(field + 4) != board->epoch) {
        return REFUSED_STATE;
    }
    refusal = check_expiry(get_u32(field + 6), now_us);
    if (refusal != ACCEPTED) {
        return refusal;
    }
    const uint16_t watchdog_ms = get_u16(field + 10), max_pulse_ms = get_u16(field + 12);
    if (watchdog_ms > MAX_WATCHDOG_MS || max_pulse_ms > MAX_PULSE_MS ||
        field[14] != board->valve_count) {
        return REFUSED_LIMIT;
    }
    board->watchdog_ms = watchdog_ms;
    board->max_pulse_ms = max_pulse_ms;
    board->unfed_ms = 0;
    board->sequence = 0;
    board->state = STATE_ARMED;
    board->status_due = true;
    return ACCEPTED;
}

static Refusal read_pulses(const Board *board, const Packet *packet, Firing *firing) {
    int previous_valve = -1;
    for (size_t at = FIRE_BYTES; at < packet->length; at += PULSE_BYTES) {
        const uint8_t valve = packet->payload[at];
        const uint16_t offset_ms = get_u16(packet->payload + at + 1);
        const uint32_t shut_ms = (uint32_t)offset_ms + get_u16(packet->payload + at + 3);
        if (valve <= previous_valve || valve >= board->valve_count ||
            shut_ms > board->max_pulse_ms) {
            return REFUSED_LIMIT;
        }
        firing->open_ms[valve] = offset_ms;
        firing->shut_ms[valve] = (uint16_t)shut_ms;
        previous_valve = valve;
    }
    return ACCEPTED;
}

static Refusal queue_firing(Board *board, const Packet *packet, uint32_t now_us) {
    const uint8_t *field = packet->payload;
    const bool whole =
        packet->length >= FIRE_BYTES && (packet->length - FIRE_BYTES) % PULSE_BYTES == 0;
    Refusal refusal = check_session(board, packet, whole);
    if (refusal != ACCEPTED) {
        return refusal;
    }
    const uint32_t sequence = get_u32(field + 6), expiry_us = get_u32(field + 14);
    if (board->state != STATE_ARMED || get_u16(field + 4) != board->epoch) {
        return REFUSED_STATE;
    }
    if (sequence <= board->sequence) {
        return REFUSED_REPEATED;
    }
    refusal = check_expiry(expiry_us, now_us);
    if (refusal != ACCEPTED) {
        return refusal;
    }
    Firing firing = {.start_us = get_u32(field + 10), .cut_supply = field[18] == CUT_SUPPLY};
    if (field[18] > CUT_SUPPLY || check_expiry(expiry_us, firing.start_us) != ACCEPTED ||
        read_pulses(board, packet, &firing) != ACCEPTED) {
        return REFUSED_LIMIT;
    }
    board->queued = firing;
    board->has_queued = true;
    board->sequence = sequence;
    board->unfed_ms = 0;
    return ACCEPTED;
}

static Refusal obey(Board *board, const Packet *packet, uint32_t now_us) {
    if (packet->apid == APID_DISARM) { /* from anyone, in any version */
        board_stop(board, STATE_DISARMED, now_us);
        return ACCEPTED;
    }
    if (packet->apid == APID_HELLO) {
        return hello(board, packet, now_us);
    }
    if (packet->version != PROTOCOL_VERSION) {
        return REFUSED_MALFORMED;
    }
    switch (packet->apid) {
    case APID_PING:
        return ping(board, packet);
    case APID_ADVANCE:
        return advance(board, packet, now_us);
    case APID_ARM:
        return arm(board, packet, now_us);
    case APID_FIRE:
        return queue_firing(board, packet, now_us);
    default:
        return ACCEPTED; /* meant for a part that this board lacks, such as sensors */
    }
}

void board_receive(Board *board, const Packet *packet, uint32_t now_us) {
    /* A line that echoes brings our own reports back. */
    const Refusal refusal = packet->is_command ? obey(board, packet, now_us) : ACCEPTED;
    if (refusal != ACCEPTED) {
        board->last_refusal = refusal;
        board->refused++;
    }
}
