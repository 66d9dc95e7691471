#include "kernels/fft.h"
#include "kernels/fixed.h"
#include "kernels/intmath.h"
#include "pipelines/noise_frame.h"
#include "tables/tables.h"

enum { SIZE = 64, FIRST_STEP = 3, SPACING = 25, TAPS = 150, RELATIVE_FLOOR_BITS = 20 };

/* The low-pass is evaluated at every 25th step only, so no spectrogram is stored. */
void stethos_imbalance_add(stethos_imbalance *s, const int16_t *window, int32_t step) {
    if (step < FIRST_STEP) {
        return; /* the window still reaches into the frame before */
    }
    int32_t spectrum[SIZE], magnitudes_q8[IMBALANCE_BINS];
    int bits = stethos_stft_frame(window, stethos_hann40_q16, IMBALANCE_WINDOW, SIZE, spectrum);
    for (size_t bin = 0; bin < IMBALANCE_BINS; bin++) {
        magnitudes_q8[bin] = stethos_fft_magnitude_q8(spectrum, SIZE, bin, bits);
    }
    for (int32_t point = 0; point < IMBALANCE_POINTS; point++) {
        int32_t tap = step - (SPACING * point + SPACING / 2) + TAPS / 2 - 1;
        if (tap >= 0 && tap < TAPS) {
            int32_t weight_q26 = mul_shift(stethos_modulation_q22[tap], stethos_modulation_rescale_q14[point], 10);
            for (size_t bin = 0; bin < IMBALANCE_BINS; bin++) {
                s->trajectories_q8[point][bin] += mul_shift(magnitudes_q8[bin], weight_q26, 26);
            }
        }
    }
}

/* The mean power of each of `parts` equal stretches over that of the whole. Returns their range. */
static int32_t ratios(const stethos_imbalance *s, size_t bin, uint64_t floor, size_t parts, int32_t *ratios_q14) {
    size_t points = parts == 2 ? IMBALANCE_POINTS / 2 : IMBALANCE_POINTS / 3;
    uint64_t sums[3], total = 0;
    for (size_t part = 0; part < parts; part++) {
        sums[part] = 0;
        for (size_t i = 0; i < points; i++) {
            sums[part] += square_wide(s->trajectories_q8[part * points + i][bin]) + floor;
        }
        total += sums[part];
    }
    int32_t low = INT32_MAX, high = 0;
    for (size_t part = 0; part < parts; part++) {
        ratios_q14[part] = shift_down(stethos_ratio(sums[part], total, 18) * (int32_t)parts, 4);
        low = min32(low, ratios_q14[part]);
        high = max32(high, ratios_q14[part]);
    }
    return high - low;
}

void stethos_imbalance_finish(stethos_imbalance *s, int32_t *features_q14, const stethos_trace *trace) {
    int32_t largest = 0;
    for (size_t point = 0; point < IMBALANCE_POINTS; point++) {
        for (size_t bin = 0; bin < IMBALANCE_BINS; bin++) {
            largest = max32(largest, s->trajectories_q8[point][bin]);
        }
    }
    uint64_t floor = (square_wide(largest) >> RELATIVE_FLOOR_BITS) + (1 << 16);
    for (size_t parts = 2; parts <= 3; parts++) {
        int32_t *out = features_q14 + (parts == 2 ? 2 : 4), widest = -1, worst = 0;
        for (int32_t bin = 0; bin < IMBALANCE_BINS; bin++) {
            int32_t range = ratios(s, (size_t)bin, floor, parts, out);
            if (range > widest) {
                widest = range;
                worst = bin;
            }
        }
        features_q14[parts - 2] = ratios(s, (size_t)traced(trace, worst), floor, parts, out);
    }
    clear_bytes(s, sizeof *s);
}
