#include "glue.h"

#include <stdlib.h>
#include <string.h>

#include "kernels/band.h"
#include "kernels/block.h"
#include "kernels/fft.h"
#include "kernels/packets.h"
#include "pipelines/method.h"
#include "models/layouts.h"

uint64_t glue_digest(void) {
    return STETHOS_DIGEST_WORD;
}

size_t glue_models(uint8_t *file) {
    size_t size = 0;
    for (size_t i = 0; stethos_pipeline_at(i / STETHOS_METHODS); i++) {
        const stethos_method *method = stethos_pipeline_at(i / STETHOS_METHODS)->methods[i % STETHOS_METHODS];
        const stethos_model *model = method ? method->model : NULL;
        if (model && file) {
            memcpy(file + model->at, model->built_in, model->size);
        }
        size += model ? (model->size + 7) / 8 * 8 : 0;
    }
    return size;
}

static void log_value(void *user, int32_t value) {
    glue_log *log = user;
    if (log->count == log->capacity) {
        size_t capacity = 2 * log->capacity + 1024;
        int32_t *values = realloc(log->values, capacity * sizeof *values);
        if (!values) {
            log->out_of_memory = true;
            return;
        }
        log->values = values;
        log->capacity = capacity;
    }
    log->values[log->count++] = value;
}

void glue_log_free(glue_log *log) {
    free(log->values);
}

void glue_log_finding(void *log, const stethos_finding *finding) {
    log_value(log, (int32_t)finding->start);
    log_value(log, (int32_t)finding->length);
    for (size_t i = 0; i < STETHOS_FINDING_VALUES; i++) {
        log_value(log, finding->values[i]);
    }
}

void glue_log_decisions(stethos *s, glue_log *log) {
    stethos_trace trace = {log_value, log};
    stethos_on_decision(s, &trace);
}

void glue_hum_run(stethos_hum *hum, int16_t *x, size_t count, uint32_t *saturations, glue_log *log) {
    stethos_trace trace = {log ? log_value : NULL, log};
    stethos_hum_run(hum, x, count, saturations, &trace);
}

/* One level is safe if the peak leaves room for any filter's gain, or if the norm is in range. */
STETHOS_VECTORISED static bool has_headroom(const int32_t *x, size_t n) {
    uint32_t used = 0;
    for (size_t i = 0; i < n; i++) {
        used |= (uint32_t)x[i] + (1u << 23);
    }
    if (used < 1u << 24) {
        return true;
    }
    double energy = 0;
    for (size_t i = 0; i < n; i++) {
        energy += (double)x[i] * x[i];
    }
    return energy < (double)STETHOS_WORK_LIMIT * STETHOS_WORK_LIMIT;
}

STETHOS_VECTORISED bool glue_wavedec(const glue_wavelet *wavelet, const int16_t *x, size_t rows, size_t n, int levels,
                                     int32_t *out, int32_t *scratch) {
    stethos_bank bank;
    stethos_bank_of(&bank, wavelet->low_q18, wavelet->length);
    for (; rows > 0; rows--, x += n, out += n) {
        for (size_t i = 0; i < n; i++) {
            scratch[i] = shift_up(x[i], GLUE_BITS);
        }
        for (int level = 0; level < levels; level++) {
            if (n > 2048 && level > 0 && !has_headroom(out, n >> level)) {
                return false;
            }
            stethos_dwt_split(&bank, level ? out : scratch, n >> level, out, scratch + n);
        }
    }
    return true;
}

bool glue_waverec(const glue_wavelet *wavelet, const int32_t *const *bands, const size_t *row_strides, size_t rows,
                  size_t n, int levels, int16_t *out, int32_t *scratch, uint32_t *saturations) {
    stethos_bank bank;
    stethos_bank_of(&bank, wavelet->low_q18, wavelet->length);
    for (size_t row = 0; row < rows; row++, out += n) {
        for (int band = 0; band <= levels; band++) {
            stethos_span span = stethos_dwt_band(n, levels, band), all = {0, span.to};
            stethos_copy(scratch + span.from, bands[band] + row * row_strides[band], span.to - span.from);
            if (band > 0) {
                if (!has_headroom(scratch, span.to)) {
                    return false;
                }
                stethos_dwt_merge(&bank, scratch, span.to, all, scratch, scratch + n);
            }
        }
        stethos_block_narrow(scratch, GLUE_BITS, n, out, saturations);
    }
    return true;
}

void glue_packets(const glue_wavelet *wavelet, const int32_t *x, size_t n, int levels, bool best, int32_t *tree,
                  uint8_t *split, int32_t *scratch) {
    stethos_bank bank;
    stethos_packets packets = {tree, n, levels, {0}};
    stethos_trace untraced = {NULL, NULL};
    stethos_bank_of(&bank, wavelet->low_q18, wavelet->length);
    stethos_dwt_split(&bank, x, n, tree, scratch);
    stethos_packets_grow(&packets, &bank, scratch);
    if (best) {
        stethos_packets_best_basis(&packets, &untraced);
    }
    memcpy(split, packets.split, (size_t)2 << levels);
}

void glue_unpackets(const glue_wavelet *wavelet, int32_t *tree, size_t n, int levels, const uint8_t *split,
                    int32_t *scratch) {
    stethos_bank bank;
    stethos_packets packets = {tree, n, levels, {0}};
    stethos_span all = {0, n};
    stethos_bank_of(&bank, wavelet->low_q18, wavelet->length);
    memcpy(packets.split, split, (size_t)2 << levels);
    stethos_packets_inverse(&packets, &bank, all, scratch);
}

int32_t glue_deviation(const int32_t *x, size_t count) {
    return stethos_band_deviation(x, count);
}

void glue_threshold(int32_t *x, size_t count, int32_t threshold, bool soft) {
    (soft ? stethos_keep_soft : stethos_keep_hard)(x, count, threshold);
}

void glue_stft(const int16_t *x, size_t frames, size_t hop, const uint16_t *window_q16, size_t length, size_t n,
               int32_t *magnitudes_q8) {
    int32_t spectrum[STETHOS_FFT_MAX];
    for (size_t frame = 0; frame < frames; frame++) {
        int bits = stethos_stft_frame(x + frame * hop, window_q16, length, n, spectrum);
        for (size_t bin = 0; bin <= n / 2; bin++) {
            *magnitudes_q8++ = stethos_fft_magnitude_q8(spectrum, n, bin, bits);
        }
    }
}
