/* The default presets' method: an STFT whose bands are weighted by mask_network.h. */
#ifndef STETHOS_MASKER_H
#define STETHOS_MASKER_H

#include "kernels/fft.h"
#include "pipelines/mask_network.h"
#include "pipelines/method.h"

#define MASK_SPECTRA_WORDS 2560

#define MASK_BIAS_PARAM(text)                                                                                          \
    {.name = "mask_bias",                                                                                              \
     .low = -8000,                                                                                                     \
     .high = 8000,                                                                                                     \
     BOTH_PRESETS(0),                                                                                                  \
     .methods = FOR_NETWORK,                                                                                           \
     .help = HELP("thousandths of a logit; " text)}

/* `shape` is the prefix of a model's constants in models/weights.h. */
#define MASK_METHOD(shape, state, set_up, run)                                                                         \
    {.window = shape##_WINDOW,                                                                                         \
     .hop = shape##_HOP,                                                                                               \
     .delay = shape##_WINDOW,                                                                                          \
     .state_size = sizeof(state),                                                                                      \
     .init = set_up,                                                                                                   \
     .process = run,                                                                                                   \
     .model = shape##_MODEL}

typedef struct {
    int32_t bias_q14;
    uint32_t slot;
    stethos_mask_features features;
    int32_t spectra[MASK_SPECTRA_WORDS]; /* the frames that wait for their gains */
    uint8_t spectrum_bits[MASK_MAX_AHEAD + 1];
    int32_t overlap[STETHOS_FFT_MAX];
    uint16_t hann_q16[STETHOS_FFT_MAX];
    int16_t kept[STETHOS_FFT_MAX / MASK_OVERLAP], rest[STETHOS_FFT_MAX / MASK_OVERLAP];
} stethos_masker;

void stethos_masker_init(stethos_masker *m, size_t hop, int32_t bias_thousandths);

/* A method's process(): output 0 is what the mask keeps, output 1 the rest. */
void stethos_masker_process(void *masker, stethos_context *context);

#endif
