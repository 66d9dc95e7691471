/* A real FFT of 8 to 512 points, and windowed frames of it.
 *
 * Every other stage is halved, so the transform is orthonormal to within a factor of 2 and input
 * under 2^20 cannot overflow. A spectrum is packed in place of its n samples: DC, Nyquist, then
 * the real and imaginary parts of bins 1 to n / 2 - 1.
 */
#ifndef STETHOS_FFT_H
#define STETHOS_FFT_H

#include <stddef.h>
#include <stdint.h>

#define STETHOS_FFT_MAX 512

/* The forward transform gives the DFT over 2^stethos_fft_loss(n); the inverse undoes it. */
int stethos_fft_loss(size_t n);
void stethos_fft_forward(int32_t *x, size_t n);
void stethos_fft_inverse(int32_t *x, size_t n);

/* A periodic Hann window, n a power of two. */
void stethos_hann(uint16_t *window_q16, size_t n);

/* The spectrum of `count` windowed samples, zero-padded to n. Returns its fraction bits, 1 to 16. */
int stethos_stft_frame(const int16_t *x, const uint16_t *window_q16, size_t count, size_t n, int32_t *spectrum);

/* Summed |X|^2 of bins `from` to `to` - 1, where to <= n / 2 + 1. */
uint64_t stethos_fft_power(const int32_t *spectrum, size_t n, size_t from, size_t to);

/* Multiplies those bins by a gain of 0 to 1. */
void stethos_fft_scale(int32_t *spectrum, size_t n, size_t from, size_t to, int32_t gain_q18);

/* |X| of one bin with 8 fraction bits, from a spectrum with `bits`. */
int32_t stethos_fft_magnitude_q8(const int32_t *spectrum, size_t n, size_t bin, int bits);

#endif
