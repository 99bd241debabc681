/* All that happens with no word from the host: valve edges and the watchdog. */
#include "board.h"

enum { HEARTBEAT_MS = 20 };

void board_init(Board *board, const char *name, uint8_t valve_count, bool stepped) {
    *board = (Board){.name = name,
                     .valve_count = valve_count,
                     .stepped = stepped,
                     .next_tick_us = BOOT_CLOCK_US,
                     .identity_due = true};
}

static void drive(Board *board, Outputs outputs, uint32_t now_us) {
    if (outputs.open_mask == board->outputs.open_mask &&
        outputs.supply_open == board->outputs.supply_open) {
        return;
    }
    board->outputs = outputs;
    board->edges[board->edge_count++ % EDGES_KEPT] = (Edge){now_us, outputs};
    if (board->edges_unsent < EDGES_KEPT) {
        board->edges_unsent++;
    }
    /* Half the store, because each edge is sent twice. */
    board->status_due |= board->edges_unsent >= EDGES_KEPT / 2;
}

void board_stop(Board *board, State state, uint32_t now_us) {
    board->state = state;
    board->epoch++;
    board->has_queued = false;
    board->running = (Firing){0};
    board->status_due = true;
    drive(board, (Outputs){0, false}, now_us);
}

static void fire(Board *board, uint32_t now_us) {
    if (board->has_queued && elapsed_us(board->queued.start_us, now_us) >= 0) {
        board->running = board->queued;
        board->has_queued = false;
        board->running_ms = 0;
    }
    const Firing *firing = &board->running;
    Outputs outputs = {0, !firing->cut_supply};
    for (uint8_t valve = 0; valve < board->valve_count; valve++) {
        if (firing->open_ms[valve] <= board->running_ms &&
            board->running_ms < firing->shut_ms[valve]) {
            outputs.open_mask |= UINT32_C(1) << valve;
        }
    }
    drive(board, outputs, now_us);
    if (board->running_ms < UINT16_MAX) { /* a wrap would fire the pulses again */
        board->running_ms++;
    }
}

void board_tick(Board *board) {
    const uint32_t now_us = board->next_tick_us;
    board->next_tick_us += TICK_US;
    if (board->state == STATE_ARMED) {
        if (board->unfed_ms++ >= board->watchdog_ms) {
            board_stop(board, STATE_TRIPPED, now_us);
        } else {
            fire(board, now_us);
        }
    }
    board->status_due |= ++board->silent_ms >= HEARTBEAT_MS;
    if (board->ticks_owed > 0 && --board->ticks_owed == 0) {
        board->token = board->advance_token;
        board->status_due = true;
    }
}
