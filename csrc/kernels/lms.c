#include "kernels/lms.h"

#include "kernels/fixed.h"
#include "kernels/inner.h"
#include "kernels/intmath.h"

#define WEIGHT_LIMIT (1 << 30)

/* w += x * gain / 2^shift. The gain is cut to 15 bits, which also caps a runaway step. */
static void adapt(stethos_lms *lms, const int16_t *x, bool negative, uint64_t gain, int shift) {
    int dropped = max32(bit_length64(gain) - 15, 0);
    shift -= dropped;
    if (gain == 0 || shift > 30) {
        return;
    }
    int32_t size = (int32_t)(gain >> dropped);
    if (shift < 0) {
        size = shift < -15 ? INT16_MAX : min32(size << -shift, INT16_MAX);
        shift = 0;
    }
    stethos_lms_update(lms->weights_q29, x, lms->taps, negative ? -size : size, shift);
    /* Weights are looked at only when one could have passed the limit. */
    lms->reach += ((uint32_t)size << 15 >> shift) + 1;
    if (lms->reach > WEIGHT_LIMIT) {
        int32_t largest = 0;
        for (int32_t *w = lms->weights_q29; w < lms->weights_q29 + lms->taps; w++) {
            *w = clamp32(*w, -WEIGHT_LIMIT, WEIGHT_LIMIT);
            largest = max32(largest, abs32(*w));
        }
        lms->reach = (uint32_t)largest;
    }
}

void stethos_lms_run(stethos_lms *lms, const stethos_lms_step *step, const int16_t *reference, const int16_t *desired,
                     size_t count, int32_t *estimates) {
    uint64_t energy = 1;
    for (size_t k = 0; step->normalised && k + 1 < lms->taps; k++) {
        energy += (uint32_t)(reference[k] * reference[k]);
    }
    for (size_t i = 0; i < count; i++) {
        const int16_t *x = reference + i;
        estimates[i] = stethos_lms_filter(lms->weights_q29, x, lms->taps);
        int32_t error = shift_up(desired[i], STETHOS_LMS_BITS) - estimates[i];
        uint64_t gain = (uint64_t)mul_wide(abs32(error), step->mantissa);
        int shift = step->exponent + STETHOS_LMS_BITS - 29;
        if (step->normalised) {
            energy += (uint32_t)(x[lms->taps - 1] * x[lms->taps - 1]);
            int up = bit_length64(energy) - bit_length64(gain) + 16;
            gain = (uint64_t)stethos_ratio(gain, energy, up);
            shift += up;
            energy -= (uint32_t)(x[0] * x[0]);
        }
        adapt(lms, x, error < 0, gain, shift);
    }
}
