/* The core as a stepped board on standard input and output, to run it under sanitizers.
 * It is also the shortest example of a port. */
#include <stdio.h>

#include "board.h"

static void send_reports(Board *board) {
    Packet packet;
    uint8_t frame[MAX_FRAME_BYTES];
    while (board_report(board, &packet, board->next_tick_us)) {
        fwrite(frame, 1, frame_encode(&packet, frame), stdout);
    }
    fflush(stdout);
}

int main(void) {
    static Board board;
    static Deframer deframer;
    board_init(&board, "desktop", VALVES, true);
    send_reports(&board);
    for (int byte = getchar(); byte != EOF; byte = getchar()) {
        Packet packet;
        const FrameResult result = deframer_feed(&deframer, (uint8_t)byte, &packet);
        if (result == FRAME_DISCARDED) {
            board.discarded++;
        } else if (result == FRAME_READY) {
            board_receive(&board, &packet, board.next_tick_us);
            send_reports(&board);
            while (board.ticks_owed > 0) {
                board_tick(&board);
                send_reports(&board);
            }
        }
    }
    return 0;
}
