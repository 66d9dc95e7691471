#include "link/capture.h"

#include "kernels/fixed.h"
#include "kernels/intmath.h"
#include "tables/tables.h"

#define BATCH 64
#define DC_SHIFT 9              /* a corner of 2.5 Hz at 8 kHz */
#define RAIL ((1 << 23) - 8192) /* within a step of the ADC's ends */
#define LOG2_PER_DB_Q16 10885

static const stethos_prototype anti_alias = {stethos_capture_low_pass_q18, COUNT_OF(stethos_capture_low_pass_q18) - 1,
                                             8, 18};

bool stethos_capture_init(stethos_capture *c, stethos_word_format format, int32_t factor, int32_t gain_db) {
    if (factor < 1 || factor > 8 || (factor & (factor - 1)) || gain_db < 0 || gain_db > CAPTURE_MAX_GAIN_DB) {
        return false;
    }
    int32_t log2_q16 = gain_db * LOG2_PER_DB_Q16, whole = (log2_q16 + 0xffff) >> 16;
    c->gain_q8 = shift_down(stethos_exp2_negative((whole << 16) - log2_q16) << whole, 8);
    c->fir.taps_q18 = c->fir_words;
    c->fir.words = COUNT_OF(c->fir_words);
    c->format = format;
    c->primed = false;
    bool fits = stethos_fir_init_prototype(&c->fir, &anti_alias, 8 >> (bit_length((uint32_t)factor) - 1));
    c->fir.coarse = format == CAPTURE_ADC12;
    return fits;
}

static void widen(stethos_capture *c, const void *ring, size_t first, size_t count, int32_t *x) {
    int32_t low = INT32_MAX, high = INT32_MIN;
    if (c->format == CAPTURE_ADC12) {
        for (size_t i = 0; i < count; i++) {
            x[i] = shift_up(((const uint16_t *)ring)[first + i] ^ 2048, 20) >> 8; /* 12 bits, from offset binary */
            low = min32(low, x[i]);
            high = max32(high, x[i]);
        }
    } else {
        for (size_t i = 0; i < count; i++) {
            x[i] = ((const int32_t *)ring)[first + i] >> 8;
            low = min32(low, x[i]);
            high = max32(high, x[i]);
        }
    }
    for (size_t i = 0; (high > RAIL || low < -RAIL) && i < count; i++) {
        c->range.at_rail += abs32(x[i]) > RAIL;
    }
    c->range.low = min32(c->range.low, low);
    c->range.high = max32(c->range.high, high);
}

size_t stethos_capture_run(stethos_capture *c, const void *ring, size_t ring_words, size_t first, size_t count,
                           int16_t *samples) {
    size_t made = 0;
    while (count) {
        int32_t x[BATCH];
        size_t run = count < BATCH ? count : BATCH;
        run = run < ring_words - first ? run : ring_words - first;
        widen(c, ring, first, run, x);
        first = first + run == ring_words ? 0 : first + run;
        count -= run;
        if (!c->primed) { /* start at the bias, not with a step up to it */
            stethos_fir_reset(&c->fir, x[0]);
            c->dc_q6 = shift_up(x[0], 6);
            c->primed = true;
        }
        for (size_t i = 0, outputs = stethos_fir_run(&c->fir, x, run, x); i < outputs; i++) {
            int32_t centred_q5 = shift_up(x[i], 5) - (c->dc_q6 >> 1);
            c->dc_q6 += shift_down(centred_q5, DC_SHIFT - 1);
            samples[made++] = (int16_t)clamp32(mul_shift(centred_q5, c->gain_q8, 5 + 8 + 8), INT16_MIN, INT16_MAX);
        }
    }
    return made;
}
