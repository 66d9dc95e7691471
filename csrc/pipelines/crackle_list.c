#include "pipelines/crackle_list.h"

#include "kernels/intmath.h"

enum {
    SAMPLE_US = 200,
    SMALLEST_PEAK = 4,
    APART = 50,    /* no larger peak within 10 ms */
    LEAD = 25,     /* the first deflection is at most 5 ms before the peak */
    RISE = 10,     /* and begins at most 2 ms before it reaches a quarter of the peak */
    LONGEST = 100, /* two cycles take at most 20 ms */
    FINE_BELOW_US = 7500,
    SLOWEST_START_US = 4000, /* a slower first deflection is a ripple of the breath */
};

/* Counted from the middle of the ring. */
static int32_t sample(const stethos_crackle_list *list, int32_t offset) {
    return list->sound[(list->pushed + (uint32_t)(CRACKLE_RING / 2 + offset)) % CRACKLE_RING];
}

/* Whether no sample within APART of the middle is larger than `peak`. Of equal ones the first wins. */
static bool is_highest(const stethos_crackle_list *list, int32_t peak) {
    for (int32_t i = 1; i <= APART; i++) {
        if (abs32(sample(list, -i)) >= peak || abs32(sample(list, i)) > peak) {
            return false;
        }
    }
    return true;
}

/* In: the ring, with a peak of that size in its `middle`. Reports the onset, and the times in microseconds to the first
 * and fourth zero crossings. Reports nothing if two cycles take too long, or the first deflection `slowest_us`. */
static void measure(const stethos_crackle_list *list, const stethos_context *context, const stethos_trace *trace,
                    int32_t peak, uint32_t middle, int32_t slowest_us) {
    int32_t at = -LEAD;
    while (4 * abs32(sample(list, at)) < peak) {
        at++;
    }
    int32_t sign = sample(list, at) > 0 ? 1 : -1, onset = at - 1;
    while (onset > at - RISE && 16 * sign * sample(list, onset) > peak) {
        onset--;
    }
    int32_t crossings_us[4];
    for (size_t found = 0; found < COUNT_OF(crossings_us); found++, sign = -sign) {
        do {
            if (++at > onset + LONGEST) {
                return;
            }
        } while (sign * sample(list, at) > 0);
        uint32_t before = (uint32_t)abs32(sample(list, at - 1)), swing = before + (uint32_t)abs32(sample(list, at));
        crossings_us[found] = (at - 1 - onset) * SAMPLE_US + (swing ? stethos_ratio(before * SAMPLE_US, swing, 0) : 0);
    }
    if (crossings_us[0] >= slowest_us) {
        return;
    }
    stethos_finding crackle = {
        middle + (uint32_t)onset,
        0,
        {crossings_us[0], crossings_us[3], traced(trace, crossings_us[3] < FINE_BELOW_US)},
    };
    report(context, &crackle);
}

static void trace_sound(const stethos_context *context, size_t hop) {
    for (size_t i = 0; context->trace.note && i < hop; i++) {
        traced(&context->trace, context->outputs[0][i]);
    }
}

/* Puts one sample of the separated sound into the ring, with its entry for `sizes`. Returns the size
 * of the sample now in the middle, or 0 if that cannot be a crackle. */
static int32_t advance(stethos_crackle_list *list, int16_t sound, uint16_t size, uint32_t before_start) {
    uint32_t slot = list->pushed++ % CRACKLE_RING;
    list->size_sum += size - list->sizes[slot];
    list->sizes[slot] = size;
    list->sound[slot] = sound;
    list->warm = list->warm || list->pushed >= before_start + CRACKLE_RING;
    int32_t peak = abs32(sample(list, 0));
    return peak >= SMALLEST_PEAK && list->warm ? peak : 0;
}

void stethos_crackle_list_push(stethos_crackle_list *list, const stethos_context *context, const int16_t *input,
                               size_t hop, uint32_t delay, int32_t prominence) {
    uint32_t before_start = delay - (uint32_t)hop; /* the first hop of output is the runner's zeros */
    trace_sound(context, hop);
    for (size_t i = 0; i < hop; i++) {
        int32_t peak = advance(list, context->outputs[0][i], (uint16_t)abs32(input[i]), before_start);
        if (peak * (10 * CRACKLE_RING) > prominence * list->size_sum && is_highest(list, peak)) {
            measure(list, context, &context->trace, peak, list->pushed - CRACKLE_RING / 2 - before_start, INT32_MAX);
        }
    }
}

void stethos_crackle_list_push_scored(stethos_crackle_list *list, const stethos_context *context, size_t hop,
                                      uint32_t delay, bool likely) {
    static const stethos_trace untraced = {NULL, NULL}; /* its twin measures in whole microseconds too */
    uint32_t before_start = delay - (uint32_t)hop;
    trace_sound(context, hop);
    for (size_t i = 0; i < hop; i++) {
        int32_t peak = advance(list, context->outputs[0][i], likely, before_start);
        if (peak && list->sizes[(list->pushed + CRACKLE_RING / 2) % CRACKLE_RING] && is_highest(list, peak)) {
            measure(list, context, &untraced, peak, list->pushed - CRACKLE_RING / 2 - before_start, SLOWEST_START_US);
        }
    }
}
