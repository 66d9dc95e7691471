#include "kernels/hum_parts.h"
#include "kernels/intmath.h"

int32_t stethos_log_of(uint64_t x) {
    return shift_down(stethos_log2(x + 1), LOG_BITS - 16);
}

int32_t stethos_log_sum(int32_t a, int32_t b) {
    int32_t smaller_q16 = stethos_exp2_negative(abs32(a - b));
    return max32(a, b) + stethos_log_of((uint32_t)(65535 + smaller_q16)) - 16 * OCTAVE;
}

int32_t stethos_times(int32_t x, int32_t log) {
    const int32_t limit = 1 << 29;
    int32_t whole = clamp32((log >> 16) + 1, -40, 30);
    int64_t product = mul_wide(x, stethos_exp2_negative(OCTAVE - (log & (OCTAVE - 1))));
    product = whole >= 16 ? (int64_t)((uint64_t)product << (whole - 16)) : ((product >> (15 - whole)) + 1) >> 1;
    return product > limit ? limit : product < -limit ? -limit : (int32_t)product;
}

void stethos_hum_init(stethos_hum *hum, uint32_t rate, uint32_t mains) {
    clear_bytes(hum, sizeof *hum);
    hum->rate = rate;
    hum->mains = mains;
    stethos_hum_search_init(&hum->as.search, rate);
}

void stethos_hum_run(stethos_hum *hum, int16_t *x, size_t count, uint32_t *saturations, const stethos_trace *trace) {
    for (size_t done = 0; done < count;) {
        if (hum->locked) {
            bool lost = false;
            done += stethos_hum_tracker_run(&hum->as.tracker, x + done, count - done, saturations, trace, &lost);
            if (lost) {
                stethos_hum_init(hum, hum->rate, hum->mains);
            }
        } else {
            stethos_hum_found found = {0, 0};
            done += stethos_hum_search_run(&hum->as.search, hum->mains, x + done, count - done, trace, &found);
            if (found.nominal_hz) {
                clear_bytes(&hum->as, sizeof hum->as);
                stethos_hum_tracker_init(&hum->as.tracker, hum->rate, &found, x[done - 1]);
                hum->locked = true;
            }
        }
    }
}
