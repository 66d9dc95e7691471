#include "pipelines/beat_canceller.h"

#include "kernels/fixed.h"

int stethos_running_shift(uint32_t *calls) {
    *calls += *calls < 1u << BEAT_MEMORY_LOG2;
    return bit_length(*calls) - 1;
}

/* In: the epoch of `signal` from `start`, in Q12. If it holds a beat, marks `near_beat` around its peak. */
static void find_beat(stethos_beat_canceller *c, int32_t start, const stethos_trace *trace) {
    const int32_t *x = c->signal + start;
    int32_t top = 0, bottom = 0;
    for (int32_t i = 1; i < c->rule.epoch; i++) {
        top = x[i] > x[top] ? i : top;
        bottom = x[i] < x[bottom] ? i : bottom;
    }
    traced(trace, top);
    traced(trace, bottom);
    int32_t peak = max32(x[top], 0);
    c->mean_peak += shift_down(peak - c->mean_peak, stethos_running_shift(&c->epochs));
    bool high = traced(trace, (int64_t)peak << 16 >= mul_wide(c->mean_peak, c->rule.factor_q16));
    if (high && abs32(top - bottom) < c->rule.distance) {
        for (int32_t i = -c->rule.half_width; i <= c->rule.half_width; i++) {
            c->near_beat[start + top + i] = 1;
        }
    }
}

/* The hop is scaled to fill int16, and the step to match: the weights do not depend on scale.
 * In: the older hop of `signal`, in Q12. Out: that hop less the filter's estimate of its beats, in Q12. */
static void subtract_estimate(stethos_beat_canceller *c, int32_t *out, stethos_lms_step step, int16_t *scratch) {
    uint32_t used = 0;
    for (size_t i = 0; i < BEAT_PAST + BEAT_HOP; i++) {
        used |= (uint32_t)abs32(c->signal[i]);
    }
    int dropped = max32(bit_length(used) - 15, 0);
    int16_t *reference = scratch, *desired = scratch + BEAT_TAPS + BEAT_HOP;
    for (size_t i = 0; i < BEAT_PAST + BEAT_HOP; i++) {
        int16_t x = (int16_t)min32(shift_down(c->signal[i], dropped), INT16_MAX);
        reference[i] = c->near_beat[i] ? x : 0;
        if (i >= BEAT_PAST) {
            desired[i - BEAT_PAST] = x;
        }
    }
    step.exponent += 2 * (SIGNAL_BITS - dropped);
    stethos_lms_run(&c->lms, &step, reference, desired, BEAT_HOP, out);
    for (size_t i = 0; i < BEAT_HOP; i++) {
        int32_t estimate = work_to_signal(out[i], STETHOS_LMS_BITS + SIGNAL_BITS - dropped);
        out[i] = clamp32(c->signal[BEAT_PAST + i] - estimate, -SIGNAL_LIMIT, SIGNAL_LIMIT);
    }
}

void stethos_cancel_beats(stethos_beat_canceller *c, int32_t *hop, stethos_lms_step step, int16_t *scratch,
                          const stethos_trace *trace) {
    copy32(c->signal + BEAT_PAST + BEAT_HOP, hop, BEAT_HOP);
    for (int32_t start = 0; start < BEAT_HOP; start += c->rule.epoch) {
        find_beat(c, BEAT_PAST + BEAT_HOP + start, trace);
    }
    uint8_t any = 0;
    for (size_t i = 0; i < BEAT_PAST + BEAT_HOP; i++) {
        any |= c->near_beat[i];
    }
    if (any) {
        subtract_estimate(c, hop, step, scratch);
    } else {
        copy32(hop, c->signal + BEAT_PAST, BEAT_HOP);
    }
    copy32(c->signal, c->signal + BEAT_HOP, BEAT_PAST + BEAT_HOP);
    for (size_t i = 0; i < COUNT_OF(c->near_beat); i++) {
        c->near_beat[i] = i + BEAT_HOP < COUNT_OF(c->near_beat) ? c->near_beat[i + BEAT_HOP] : 0;
    }
}
