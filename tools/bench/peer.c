/* One analysis level, both bands, made of CMSIS-DSP's decimating FIRs; its real FFTs; and its LMS. */
#include "dsp/filtering_functions.h"
#include "dsp/transform_functions.h"

#define RFFT(kind)                                                                                                     \
    void peer_rfft_##kind(kind##_t *x, kind##_t *out) {                                                                \
        arm_rfft_instance_##kind fft;                                                                                  \
        arm_rfft_init_512_##kind(&fft, 0, 1);                                                                          \
        arm_rfft_##kind(&fft, x, out);                                                                                 \
    }
RFFT(q15)
RFFT(q31)

#define LEVEL(name, type, instance, filter)                                                                            \
    void name(const type *x, uint32_t n, const type *taps, uint32_t length, type *out, type *state) {                  \
        for (uint32_t band = 0; band < 2; band++) {                                                                    \
            instance fir = {2, (uint16_t)length, taps + band * length, state + band * (n + length)};                   \
            filter(&fir, x, out + band * n / 2, n);                                                                    \
        }                                                                                                              \
    }

#ifdef __ARM_FEATURE_DSP
LEVEL(peer_fast_q31, q31_t, arm_fir_decimate_instance_q31, arm_fir_decimate_fast_q31)
#else
LEVEL(peer_q15, q15_t, arm_fir_decimate_instance_q15, arm_fir_decimate_q15)
LEVEL(peer_q31, q31_t, arm_fir_decimate_instance_q31, arm_fir_decimate_q31)

void peer_lms(const q15_t *x, q15_t *desired, uint32_t n, q15_t *weights, q15_t *state, q15_t *out, q15_t *error,
              int32_t step_q15) {
    arm_lms_instance_q15 lms = {32, state, weights, (q15_t)step_q15, 0};
    arm_lms_q15(&lms, x, desired, out, error, n);
}
#endif
