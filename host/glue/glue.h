/* What the Python package needs beside the core's own headers: loops over arrays, range checks on
 * users' data, and somewhere to collect callbacks. Host only. */
#ifndef STETHOS_GLUE_H
#define STETHOS_GLUE_H

#include "kernels/hum.h"
#include "stethos.h"

/* Fraction bits of the coefficients that Python sees. */
#define GLUE_BITS 4

/* Starts as zeros. */
typedef struct {
    int32_t *values;
    size_t count, capacity;
    bool out_of_memory;
} glue_log;

uint64_t glue_digest(void);

/* Returns the size of a board's file of models, and unless `file` is NULL fills it in. */
size_t glue_models(uint8_t *file);

void glue_log_free(glue_log *log);
void glue_log_finding(void *log, const stethos_finding *finding);
void glue_log_decisions(stethos *s, glue_log *log);

/* `log` gets its decisions, and may be NULL. */
void glue_hum_run(stethos_hum *hum, int16_t *x, size_t count, uint32_t *saturations, glue_log *log);

/* A low-pass of even length. The host has wavelets that the core's table has no use for. */
typedef struct {
    uint32_t length;
    int32_t low_q18[30];
} glue_wavelet;

/* Those that return bool give false if a coefficient could overflow. `scratch` holds 2 * n + 32 words. */
bool glue_wavedec(const glue_wavelet *wavelet, const int16_t *x, size_t rows, size_t n, int levels, int32_t *out,
                  int32_t *scratch);
bool glue_waverec(const glue_wavelet *wavelet, const int32_t *const *bands, const size_t *row_strides, size_t rows,
                  size_t n, int levels, int16_t *out, int32_t *scratch, uint32_t *saturations);

/* `split` is packets.h's. The inverse leaves the samples in the tree's first level. */
void glue_packets(const glue_wavelet *wavelet, const int32_t *x, size_t n, int levels, bool best, int32_t *tree,
                  uint8_t *split, int32_t *scratch);
void glue_unpackets(const glue_wavelet *wavelet, int32_t *tree, size_t n, int levels, const uint8_t *split,
                    int32_t *scratch);

int32_t glue_deviation(const int32_t *x, size_t count);
void glue_threshold(int32_t *x, size_t count, int32_t threshold, bool soft);

void glue_stft(const int16_t *x, size_t frames, size_t hop, const uint16_t *window_q16, size_t length, size_t n,
               int32_t *magnitudes_q8);

#endif
