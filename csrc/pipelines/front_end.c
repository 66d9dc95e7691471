/* Built for speed. */
#include "pipelines/front_end.h"

#include "kernels/fft.h"
#include "kernels/intmath.h"
#include "kernels/layer.h"

enum {
    RELATIVE_FLOOR_BITS = 20, /* the FFT is not trusted this far under a frame's power */
    ROUNDING_NOISE_BITS = 5,  /* int16 rounding puts size / 32 into each bin under a Hann window */
    FILLING = 3,              /* the first frames of a sound only partly fill the window */
    CENTRE_Q14 = 2 << ACTIVATION_BITS,
};

void stethos_front_end_init(stethos_front_end *front, const stethos_model_shape *shape, int32_t *past) {
    clear_bytes(front, sizeof *front);
    front->shape = shape;
    front->network.past = past;
    fill32(past, 0, shape->past);
    fill32(front->usual_q20, (bit_length(shape->size) - 1 - ROUNDING_NOISE_BITS) << LOG_BITS, shape->bands + 1u);
}

/* In: a spectrum with `bits` fraction bits. Out: log2 of the power of each band and then of their sum,
 * in Q20 of squared int16 steps. */
static void band_logs(const stethos_model_shape *shape, const int32_t *spectrum, int bits, int32_t *logs) {
    size_t size = shape->size, bands = shape->bands, bins = size / 2 + 1;
    uint64_t powers[MAX_BANDS + 1], whole = 0;
    for (size_t b = 0; b < bands; b++) {
        whole += powers[b] = stethos_fft_power(spectrum, size, shape->edges[b], shape->edges[b + 1]);
    }
    powers[bands] = whole;
    whole += shape->edges[0] ? stethos_fft_power(spectrum, size, 0, shape->edges[0]) : 0;
    whole += shape->edges[bands] < bins ? stethos_fft_power(spectrum, size, shape->edges[bands], bins) : 0;
    uint64_t floor = (whole >> RELATIVE_FLOOR_BITS) + ((uint64_t)(size >> ROUNDING_NOISE_BITS) << (2 * bits));
    for (size_t b = 0; b <= bands; b++) {
        logs[b] = stethos_log2(powers[b] + floor) - (2 * bits << LOG_BITS);
    }
}

/* Moves the usual levels towards `logs`. The step halves each time that the frames heard double. */
static void track(stethos_front_end *front, const int32_t *logs) {
    front->heard += front->heard < 1u << 16;
    int shift = min32(bit_length((uint32_t)max32((int32_t)front->heard - FILLING, 1)) - 1, front->shape->slow_shift);
    for (size_t b = 0; b <= front->shape->bands; b++) {
        front->usual_q20[b] += shift_down(logs[b] - front->usual_q20[b], shift);
    }
}

/* A quarter of the difference of two logs in Q20, as an activation. */
static int32_t level(int32_t log, int32_t against) {
    return shift_down(log - against, LOG_BITS + 2 - ACTIVATION_BITS);
}

void stethos_front_end_run(stethos_front_end *front, const void *model, const int32_t *spectrum, int bits, bool silent,
                           int32_t *outputs_q14) {
    size_t bands = front->shape->bands;
    int32_t logs[MAX_BANDS + 1], levels_q14[2 * MAX_BANDS];
    band_logs(front->shape, spectrum, bits, logs);
    if (!silent) { /* digital silence says nothing about the usual level */
        track(front, logs);
    }
    for (size_t b = 0; b < bands; b++) {
        levels_q14[b] = level(logs[b], front->usual_q20[b]);
        levels_q14[bands + b] = level(front->usual_q20[b], front->usual_q20[bands]) + CENTRE_Q14;
    }
    stethos_dilated_run(&front->network, &front->shape->network, model, levels_q14, outputs_q14);
}
