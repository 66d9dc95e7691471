#include "kernels/fft.h"
#include "kernels/fixed.h"
#include "kernels/intmath.h"
#include "legacy/texture.h"

enum { FIRST_STEP = 2, DEPTH_Q10 = 20 << 10, HEART_BAND = 2, FASTEST_BEAT = 14, SLOWEST_BEAT = 60 };

static const uint8_t edges[TEXTURE_BANDS + 1] = {0, 2, 4, 7, 11, 17, 26, 38, 52};

void stethos_texture_init(stethos_texture *s) {
    stethos_hann(s->hann_q16, TEXTURE_WINDOW);
}

void stethos_texture_add(stethos_texture *s, const int16_t *window, int32_t step) {
    if (step < FIRST_STEP) {
        return; /* the window still reaches into the frame before */
    }
    int32_t spectrum[TEXTURE_WINDOW];
    int bits = stethos_stft_frame(window, s->hann_q16, TEXTURE_WINDOW, TEXTURE_WINDOW, spectrum);
    uint64_t total = stethos_fft_power(spectrum, TEXTURE_WINDOW, 0, TEXTURE_WINDOW / 2 + 1);
    uint64_t floor = (total >> 20) + square_wide(2 << bits); /* int16 rounding: TEXTURE_WINDOW / 32 */
    for (size_t b = 0; b < TEXTURE_BANDS; b++) {
        uint64_t power = stethos_fft_power(spectrum, TEXTURE_WINDOW, edges[b], edges[b + 1]) + floor;
        s->logs_q10[b][step - FIRST_STEP] = (uint16_t)(shift_down(stethos_log2(power), LOG_BITS - 10) - (bits << 11));
    }
}

/* One band's course through the frame. */
typedef struct {
    int16_t depth_q10[TEXTURE_STEPS]; /* how far its log lies below the frame's peak */
    int16_t swing_q14[TEXTURE_STEPS]; /* its envelope, less the mean */
    int32_t top_q10, mean_q14, mean_envelope_q14;
} course;

static int32_t mean_of(int32_t sum, uint32_t count, int bits) {
    return stethos_ratio((uint32_t)sum, count, bits);
}

/* In: one band's logs through the frame, and the highest of any band, in Q10. Out: its course. */
static void follow(const uint16_t *logs_q10, int32_t peak_q10, course *c) {
    int32_t depths = 0, envelopes = 0;
    c->top_q10 = DEPTH_Q10;
    for (size_t t = 0; t < TEXTURE_STEPS; t++) {
        depths += c->depth_q10[t] = (int16_t)min32(peak_q10 - logs_q10[t], DEPTH_Q10);
        c->top_q10 = min32(c->top_q10, c->depth_q10[t]);
    }
    for (size_t t = 0; t < TEXTURE_STEPS; t++) {
        envelopes += c->swing_q14[t] =
            (int16_t)shift_down(stethos_exp2_negative((c->depth_q10[t] - c->top_q10) << 5), 2);
    }
    c->mean_q14 = mean_of(depths, TEXTURE_STEPS, 4);
    c->mean_envelope_q14 = mean_of(envelopes, TEXTURE_STEPS, 0);
    for (size_t t = 0; t < TEXTURE_STEPS; t++) {
        c->swing_q14[t] = (int16_t)(c->swing_q14[t] - c->mean_envelope_q14);
    }
}

/* Over all stretches of `width` steps, the greatest of their least sign * depth. */
static int32_t best_stretch(const course *c, size_t width, int32_t sign) {
    int32_t best = INT32_MIN;
    for (size_t start = 0; start + width <= TEXTURE_STEPS; start++) {
        int32_t least = INT32_MAX;
        for (size_t t = start; t < start + width && least > best; t++) {
            least = min32(least, sign * c->depth_q10[t]);
        }
        best = max32(best, least);
    }
    return best;
}

/* 4 a.b / (a.a + b.b + 1/16), in Q14. */
static int32_t likeness(const int16_t *a_q14, const int16_t *b_q14, size_t count) {
    int64_t cross = 0;
    uint64_t energy = 1 << 24;
    for (size_t t = 0; t < count; t++) {
        cross += a_q14[t] * b_q14[t];
        energy += (uint32_t)(a_q14[t] * a_q14[t] + b_q14[t] * b_q14[t]);
    }
    return cross < 0 ? -stethos_ratio((uint64_t)-cross, energy, 16) : stethos_ratio((uint64_t)cross, energy, 16);
}

/* The rows of texture() in reference/noise_features.py, whose logs are minus these depths. */
enum { TOP, MEAN, LOUDEST, QUIETEST, EVERY_BEAT, EVERY_LULL, SPREAD, CHANGE, FULLNESS, RHYTHM, SMOOTHNESS, LIKE_HEART };

/* In: a band's course, and that of the band where the heart is. Out: its twelve features, in Q14. */
static void describe(const course *c, const course *heart, int32_t *rows) {
    int32_t run = 0, loudest = INT32_MAX, quietest = 0, deviations = 0, changes = 0, rhythm = INT32_MIN;
    for (size_t t = 0; t < TEXTURE_STEPS; t++) {
        run += c->depth_q10[t] - (t >= 8 ? c->depth_q10[t - 8] : 0);
        if (t >= 7) {
            loudest = min32(loudest, run);
            quietest = max32(quietest, run);
        }
        deviations += abs32(16 * c->depth_q10[t] - c->mean_q14);
        changes += t ? abs32(c->depth_q10[t] - c->depth_q10[t - 1]) : 0;
    }
    for (size_t lag = FASTEST_BEAT; lag <= SLOWEST_BEAT; lag++) {
        rhythm = max32(rhythm, likeness(c->swing_q14 + lag, c->swing_q14, TEXTURE_STEPS - lag));
    }
    rows[TOP] = -4 * c->top_q10;
    rows[MEAN] = shift_down(16 * c->top_q10 - c->mean_q14, 2);
    rows[LOUDEST] = shift_down(8 * c->top_q10 - loudest, 1);
    rows[QUIETEST] = shift_down(c->mean_q14 - 2 * quietest, 2);
    rows[EVERY_BEAT] = 4 * (c->top_q10 - best_stretch(c, 44, 1));
    rows[EVERY_LULL] = shift_down(c->mean_q14 + 16 * best_stretch(c, 24, -1), 2);
    rows[SPREAD] = mean_of(deviations, 2 * TEXTURE_STEPS, 0);
    rows[CHANGE] = mean_of(changes, TEXTURE_STEPS - 1, 4);
    rows[FULLNESS] = 4 * c->mean_envelope_q14;
    rows[RHYTHM] = rhythm;
    rows[SMOOTHNESS] = likeness(c->swing_q14 + 4, c->swing_q14, TEXTURE_STEPS - 4);
    rows[LIKE_HEART] = likeness(c->swing_q14, heart->swing_q14, TEXTURE_STEPS);
}

void stethos_texture_finish(const stethos_texture *s, int32_t *features_q14) {
    int32_t peak_q10 = 0, rows[TEXTURE_FEATURES / TEXTURE_BANDS];
    for (size_t b = 0; b < TEXTURE_BANDS; b++) {
        for (size_t t = 0; t < TEXTURE_STEPS; t++) {
            peak_q10 = max32(peak_q10, s->logs_q10[b][t]);
        }
    }
    course band, heart;
    for (size_t b = 0; b < TEXTURE_BANDS; b++) {
        follow(s->logs_q10[b], peak_q10, &band);
        follow(s->logs_q10[HEART_BAND + (b == HEART_BAND)], peak_q10, &heart);
        describe(&band, &heart, rows);
        for (size_t row = 0; row < COUNT_OF(rows); row++) {
            features_q14[row * TEXTURE_BANDS + b] = rows[row];
        }
    }
}
