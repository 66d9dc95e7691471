#include "kernels/biquad.h"

#include "kernels/fixed.h"

#define RINGING_FLOOR 4
#define ONE (1 << 29)

/* Most sections of a classical design have the numerator 1, +-2, 1, which needs no multiply. */
static int64_t feed_forward(const stethos_biquad *s, const int32_t *c, int32_t x) {
    if (c[0] == ONE && c[2] == ONE && abs32(c[1]) == 2 * ONE) {
        return ((int64_t)(x + s->x2) + (c[1] < 0 ? -2 * s->x1 : 2 * s->x1)) * ONE;
    }
    return mul_wide(c[0], x) + mul_wide(c[1], s->x1) + mul_wide(c[2], s->x2);
}

static int32_t step(stethos_biquad *s, const int32_t *c, int32_t x, uint32_t *saturations) {
    if (!(x | s->x1 | s->x2) && abs32(s->y1) <= RINGING_FLOOR && abs32(s->y2) <= RINGING_FLOOR) {
        s->y1 = s->y2 = s->error1 = s->error2 = 0;
        return 0;
    }
    /* The errors are Q29 fractions of a step; 14 bits of each factor are plenty. */
    int32_t carried = (c[3] >> 15) * (s->error1 >> 14) + (c[4] >> 15) * (s->error2 >> 14);
    int64_t sum = feed_forward(s, c, x) - mul_wide(c[3], s->y1) - mul_wide(c[4], s->y2) + ((1 << 28) - carried);
    int64_t y = sum >> 29;
    if (y > SIGNAL_LIMIT || y < -SIGNAL_LIMIT) {
        y = y > 0 ? SIGNAL_LIMIT : -SIGNAL_LIMIT;
        ++*saturations;
    }
    s->error2 = s->error1;
    s->error1 = (int32_t)(sum & ((1 << 29) - 1)) - (1 << 28);
    s->x2 = s->x1;
    s->x1 = x;
    s->y2 = s->y1;
    return s->y1 = (int32_t)y;
}

void stethos_biquad_run(stethos_biquad *state, const int32_t *coefficients_q29, size_t sections, int32_t *signal,
                        size_t count, uint32_t *saturations) {
    for (size_t i = 0; i < count; i++) {
        int32_t x = signal[i];
        for (size_t k = 0; k < sections; k++) {
            x = step(state + k, coefficients_q29 + k * STETHOS_BIQUAD_COEFFICIENTS, x, saturations);
        }
        signal[i] = x;
    }
}
