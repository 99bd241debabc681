/* Reports to the host. */
#include "board.h"
#include "bytes.h"

enum { MAX_NAME_BYTES = 32 };

static uint8_t *put_outputs(uint8_t *at, Outputs outputs) {
    return put_u8(put_u32(at, outputs.open_mask), outputs.supply_open);
}

static uint8_t *put_identity(uint8_t *at, const Board *board) {
    at = put_u32(at, board->session);
    at = put_u8(at, board->valve_count);
    at = put_u8(at, board->stepped);
    for (size_t i = 0; i < MAX_NAME_BYTES && board->name[i] != '\0'; i++) {
        at = put_u8(at, (uint8_t)board->name[i]);
    }
    return at;
}

static uint8_t *put_status(uint8_t *at, const Board *board, uint32_t now_us) {
    at = put_u32(at, board->session);
    at = put_u32(at, now_us);
    at = put_u16(at, board->token);
    at = put_u8(at, board->state);
    at = put_u16(at, board->epoch);
    at = put_u32(at, board->sequence);
    at = put_u8(at, board->last_refusal);
    at = put_u16(at, board->refused);
    at = put_u16(at, board->discarded);
    at = put_outputs(at, board->outputs);
    at = put_u16(at, board->edge_count);
    const int wanted = board->edges_sent_once + board->edges_unsent;
    for (int age = wanted < EDGES_KEPT ? wanted : EDGES_KEPT; age > 0; age--) {
        const Edge *edge = &board->edges[(uint16_t)(board->edge_count - age) % EDGES_KEPT];
        at = put_outputs(put_u32(at, edge->time_us), edge->outputs);
    }
    return at;
}

bool board_report(Board *board, Packet *packet, uint32_t now_us) {
    const uint8_t *end;
    if (board->identity_due) {
        end = put_identity(packet->payload, board);
        packet->apid = APID_IDENTITY;
        packet->sequence = board->identities_sent++;
        board->identity_due = false;
    } else if (board->status_due) {
        end = put_status(packet->payload, board, now_us);
        packet->apid = APID_STATUS;
        packet->sequence = board->statuses_sent++;
        board->edges_sent_once = board->edges_unsent;
        board->edges_unsent = 0;
        board->silent_ms = 0;
        board->status_due = false;
    } else {
        return false;
    }
    packet->is_command = false;
    packet->version = PROTOCOL_VERSION;
    packet->length = (uint8_t)(end - packet->payload);
    return true;
}
