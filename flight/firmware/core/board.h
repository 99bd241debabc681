/* The portable core of an I/O board: docs/board-protocol.md is its specification.
 *
 * It has no I/O, heap or library calls. A port calls board_tick every millisecond, hands it
 * packets, sends its reports, and copies `outputs` to the pins after each tick and each packet.
 * No two of these calls may overlap; each is short enough to run with the tick masked.
 */
#ifndef BOARD_H
#define BOARD_H

#include "frames.h"

enum {
    APID_HELLO = 0x100,
    APID_PING = 0x101,
    APID_ARM = 0x102,
    APID_DISARM = 0x103,
    APID_FIRE = 0x104,
    APID_ADVANCE = 0x106,
    APID_IDENTITY = 0x110,
    APID_STATUS = 0x111
};

enum { MAX_VALVES = 32, EDGES_KEPT = 16 };

#define TICK_US 1000u
/* Ten seconds short of the wrap, so that a host which mishandles it fails on the bench. */
#define BOOT_CLOCK_US (0u - 10000000u)

typedef enum { STATE_DISARMED, STATE_ARMED, STATE_TRIPPED } State;

typedef enum {
    ACCEPTED,
    REFUSED_MALFORMED,
    REFUSED_SESSION,
    REFUSED_STATE,
    REFUSED_REPEATED,
    REFUSED_EXPIRED,
    REFUSED_LIMIT
} Refusal;

typedef struct {
    uint32_t open_mask;
    bool supply_open;
} Outputs;

typedef struct {
    uint32_t time_us;
    Outputs outputs;
} Edge;

/* Valve i is open from open_ms[i] up to shut_ms[i], counted in ticks from the first. */
typedef struct {
    uint32_t start_us;
    bool cut_supply;
    uint16_t open_ms[MAX_VALVES];
    uint16_t shut_ms[MAX_VALVES];
} Firing;

typedef struct {
    const char *name;
    uint8_t valve_count;
    bool stepped; /* the clock moves only on ADVANCE: for tests, never for real valves */

    Outputs outputs;
    uint32_t next_tick_us;

    State state;
    uint32_t session;
    uint16_t epoch; /* rises at each stop, which voids every command sent before it */
    uint32_t sequence;
    uint16_t watchdog_ms, max_pulse_ms, unfed_ms;

    Firing running, queued;
    bool has_queued;
    uint16_t running_ms;

    Edge edges[EDGES_KEPT];
    uint16_t edge_count;
    uint8_t edges_unsent, edges_sent_once;

    bool identity_due, status_due;
    uint16_t identities_sent, statuses_sent, silent_ms;
    uint16_t token, advance_token;
    uint32_t ticks_owed;
    Refusal last_refusal;
    uint16_t refused;
    uint16_t discarded; /* the port counts its deframer's discards here */
} Board;

/* valves.c */
void board_init(Board *board, const char *name, uint8_t valve_count, bool stepped);
void board_tick(Board *board);
void board_stop(Board *board, State state, uint32_t now_us);

/* commands.c */
void board_receive(Board *board, const Packet *packet, uint32_t now_us);

/* reports.c: fills in the next packet to send, if one is due. */
bool board_report(Board *board, Packet *packet, uint32_t now_us);

/* How long after `earlier_us` the clock reads `later_us`; right across a wrap. */
static inline int32_t elapsed_us(uint32_t earlier_us, uint32_t later_us) {
    const uint32_t forward_us = later_us - earlier_us;
    return forward_us <= INT32_MAX ? (int32_t)forward_us : -(int32_t)~forward_us - 1;
}

#endif
