/* The protocol's rules: which frames a command, a loss or the passing of time calls for, and in what order. */
#include "kernels/fixed.h"
#include "link/frame.h"
#include "link/state.h"

#define HOST_SILENCE_US 5000000u /* after which a stream is abandoned */
#define QUIET_US 200000u         /* the longest that a running stream goes without a frame */
#define MOST_BUSY_US 100000000

#define REFUSE(link, reason) stethos_link_text(link, FRAME_ERROR, (const uint8_t *)(reason), sizeof(reason) - 1)

static void owe_end(stethos_link *link, uint32_t reason) {
    link->end_reason = link->owes & OWE_END ? link->end_reason : reason;
    link->owes |= OWE_STATUS | OWE_END;
}

int32_t stethos_link_heed(stethos_link *link, int32_t command, int32_t now_us) {
    link->now_us = (uint32_t)now_us;
    link->heard_us = command ? link->now_us : link->heard_us;
    bool is_over = command == STETHOS_LINK_HELLO || command == STETHOS_LINK_START ||
                   (command == STETHOS_LINK_STOP && link->model_missing);
    if (link->pipeline && (is_over || link_since(link, link->heard_us) > HOST_SILENCE_US)) {
        stethos_link_end(link, END_ABANDONED); /* its frame is sent if the host asks about that stream again */
    }
    if (command == STETHOS_LINK_START && stethos_link_prepare(link) < 0) {
        link->owes |= OWE_REFUSAL;
        return STETHOS_LINK_NOTHING;
    }
    if (command == STETHOS_LINK_STRAY) {
        link->owes |= OWE_IDLE;
    } else if (command == STETHOS_LINK_STOP && link->pipeline) {
        owe_end(link, END_ASKED);
    } else if (command == STETHOS_LINK_RESTART) {
        link->owes |= OWE_RESTART;
    } else if (command == STETHOS_LINK_REPEATED || command == STETHOS_LINK_MODEL) {
        link->owes |= OWE_WANTED | OWE_STATUS; /* the first while a model is missing, and the second once none is */
    }
    return command;
}

int32_t stethos_link_note(stethos_link *link, int32_t lost, int32_t finished) {
    if (!link->pipeline || lost < 0) {
        return REFUSED;
    }
    if (lost) {
        link->to_skip = lost;
        link->owes |= OWE_RESTART | OWE_STATUS;
    }
    if (finished) {
        owe_end(link, END_FINISHED);
    }
    return 0;
}

/* Whether it was owed. It no longer is. */
static bool settle(stethos_link *link, uint32_t duty) {
    bool was_owed = link->owes & duty;
    link->owes &= ~duty;
    return was_owed;
}

static int32_t owed_in_stream(stethos_link *link, bool is_quiet) {
    int32_t length = link->owes & (OWE_RESTART | OWE_END) ? stethos_link_tail(link) : 0;
    if (length) {
        return length;
    }
    if (settle(link, OWE_RESTART)) {
        stethos_link_restart(link, (uint32_t)link->to_skip);
        link->to_skip = 0;
    }
    if (!link_room(link) && !(link->owes & OWE_END)) {
        owe_end(link, END_FINISHED);
        if ((length = stethos_link_tail(link))) {
            return length;
        }
    }
    if (settle(link, OWE_STATUS) || is_quiet || link->index - link->status_index >= stethos_rate(link->pipeline)) {
        return stethos_link_status(link);
    }
    return settle(link, OWE_END) ? stethos_link_end(link, (int32_t)link->end_reason) : 0;
}

int32_t stethos_link_owed(stethos_link *link) {
    bool is_quiet = link_since(link, link->sent_us) > QUIET_US;
    if (settle(link, OWE_REFUSAL)) {
        return REFUSE(link, "unknown pipeline, or a parameter out of range");
    }
    if (settle(link, OWE_IDLE)) {
        return stethos_link_idle(link);
    }
    if (!link->pipeline) {
        return 0;
    }
    if (link->model_missing < 0) {
        stethos_link_end(link, END_ABANDONED);
        return REFUSE(link, "the model is damaged, or is not for this pipeline");
    }
    if (link->model_missing) {
        return settle(link, OWE_WANTED) || is_quiet ? stethos_link_wanted(link) : 0;
    }
    return owed_in_stream(link, is_quiet);
}

int32_t stethos_link_spent(stethos_link *link, int32_t took_us, int32_t short_writes, int32_t free_bytes) {
    took_us = clamp32(took_us, 0, MOST_BUSY_US);
    link->worst_us = (uint32_t)max32((int32_t)link->worst_us, took_us);
    link->busy_us = (uint32_t)min32((int32_t)link->busy_us + took_us, MOST_BUSY_US);
    link->short_writes = (uint32_t)short_writes;
    link->free_bytes = (uint32_t)free_bytes;
    return 0;
}
