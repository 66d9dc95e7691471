/* Picks the form of each inner loop. Define STETHOS_PORTABLE to use plain C everywhere. */
#ifndef STETHOS_SELECT_H
#define STETHOS_SELECT_H

#if defined(STETHOS_PORTABLE) || !defined(__GNUC__)
#define STETHOS_FORM_PORTABLE
#elif defined(__ARM_ARCH_6M__)
#define STETHOS_FORM_ARMV6M
#elif defined(__thumb2__)
#define STETHOS_FORM_ARMV7M
#elif defined(__x86_64__) && defined(STETHOS_DETECT_AVX2) /* opt in: the check needs libgcc */
#define STETHOS_FORM_AVX2
#endif

#if defined(STETHOS_FORM_ARMV6M)
#define STETHOS_TUNED(name) name##_armv6m
#elif defined(STETHOS_FORM_AVX2)
#define STETHOS_TUNED(name) (__builtin_cpu_supports("avx2") ? name##_avx2 : name##_portable)
#else
#define STETHOS_TUNED(name) name##_portable
#endif

#define stethos_fft_stage STETHOS_TUNED(stethos_fft_stage)
#define stethos_dense STETHOS_TUNED(stethos_dense)
#define stethos_take_moments STETHOS_TUNED(stethos_moments)

#ifdef STETHOS_FORM_ARMV7M
#define stethos_run_pair stethos_pair_armv7m
#else
#define stethos_run_pair STETHOS_TUNED(stethos_pair)
#endif

#ifdef STETHOS_FORM_AVX2
#define stethos_weighted_logs STETHOS_TUNED(stethos_weighted_logs)
#else
#define stethos_weighted_logs stethos_weighted_logs_portable
#endif

/* Only capture spends time in these, and only on a board. */
#ifdef STETHOS_FORM_ARMV6M
#define stethos_dot stethos_dot_armv6m
#define stethos_short_dot stethos_short_dot_armv6m
#else
#define stethos_dot stethos_dot_portable
#define stethos_short_dot stethos_short_dot_portable
#endif

#endif
