/* Vector primitives. `real` is the working precision and `vreal` holds LANES of them.
 * GCC and Clang give vector types the arithmetic operators; other compilers get one lane. */
#ifndef SLSI_SIMD_H
#define SLSI_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

#if SLSI_BITS == 32
typedef float real;
typedef int32_t whole;
#define SUFFIX(name) name##_ps
#else
typedef double real;
typedef int64_t whole;
#define SUFFIX(name) name##_pd
#endif

#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#define X86(name) SUFFIX(_mm512_##name)
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#define X86(name) SUFFIX(_mm256_##name)
#elif defined(__SSE2__)
#define VECTOR_BYTES 16
#define X86(name) SUFFIX(_mm_##name)
#elif defined(__GNUC__)
#define VECTOR_BYTES 16
#else
#define VECTOR_BYTES (SLSI_BITS / 8)
#endif
#define LANES (VECTOR_BYTES * 8 / SLSI_BITS)
#define EACH_LANE for (int n = 0; n < LANES; n++)

#if defined(__GNUC__)
#define PRIMITIVE static inline __attribute__((always_inline))
typedef real vreal __attribute__((vector_size(VECTOR_BYTES)));
typedef whole vwhole __attribute__((vector_size(VECTOR_BYTES)));
#define lane(v, n) ((v)[n])
#define splat(x) ((real)(x) - (vreal){0})
PRIMITIVE vreal blend(vwhole mask, vreal yes, vreal no) {
    return (vreal)((mask & (vwhole)yes) | (~mask & (vwhole)no));
}
#else
#define PRIMITIVE static __inline
typedef real vreal;
#define lane(v, n) (v)
#define splat(x) ((real)(x))
#define blend(mask, yes, no) ((mask) ? (yes) : (no))
#endif

PRIMITIVE vreal load(const real *p) { vreal v; memcpy(&v, p, sizeof v); return v; }
PRIMITIVE void store(real *p, vreal v) { memcpy(p, &v, sizeof v); }
PRIMITIVE vreal lane_numbers(void) { vreal v; EACH_LANE lane(v, n) = (real)n; return v; }
PRIMITIVE vreal if_less(vreal a, vreal b, vreal yes, vreal no) { return blend(a < b, yes, no); }
PRIMITIVE vreal if_equal(vreal a, vreal b, vreal yes, vreal no) { return blend(a == b, yes, no); }

/* vmin and vmax return their second argument if the first is NaN, so a clamp makes any input safe. */
#ifdef X86
#define vmin X86(min)
#define vmax X86(max)
#define vsqrt X86(sqrt)
#else
PRIMITIVE vreal vmin(vreal a, vreal b) { return blend(a < b, a, b); }
PRIMITIVE vreal vmax(vreal a, vreal b) { return blend(a > b, a, b); }
PRIMITIVE vreal vsqrt(vreal v) { EACH_LANE lane(v, n) = (real)sqrt(lane(v, n)); return v; }
#endif

#if defined(__AVX2__)
#define vfloor X86(floor)
#else
PRIMITIVE vreal vfloor(vreal v) {  /* for |v| < 2^22: adding and removing a large number rounds */
    const real large = (real)(SLSI_BITS == 32 ? 12582912.0 : 6755399441055744.0);
    vreal nearest = (v + large) - large;
    return blend(v < nearest, nearest - 1, nearest);
}
#endif

#if defined(__AVX512F__)
#define least X86(reduce_min)
#define greatest X86(reduce_max)
#define any_less(a, b) (SUFFIX_MASK(_mm512_cmp)(a, b, _CMP_LT_OQ) != 0)
#if SLSI_BITS == 32
#define SUFFIX_MASK(name) name##_ps_mask
#else
#define SUFFIX_MASK(name) name##_pd_mask
#endif
#else
PRIMITIVE real least(vreal v) { real x = lane(v, 0); EACH_LANE x = lane(v, n) < x ? lane(v, n) : x; return x; }
PRIMITIVE real greatest(vreal v) { return -least(-v); }
#ifdef X86
#define any_less(a, b) (X86(movemask)((vreal)((a) < (b))) != 0)
#else
#define any_less(a, b) (least((a) - (b)) < 0)
#endif
#endif

/* One element per lane, each from its own offset. */
#if defined(__AVX512F__) && SLSI_BITS == 32
#define gather(p, offsets) _mm512_i32gather_ps(_mm512_loadu_si512(offsets), p, 4)
#elif defined(__AVX2__) && SLSI_BITS == 32
#define gather(p, offsets) _mm256_i32gather_ps(p, _mm256_loadu_si256((const __m256i *)(offsets)), 4)
#else
PRIMITIVE vreal gather(const real *p, const int *offsets) {
    vreal v = splat(0);
    EACH_LANE lane(v, n) = p[offsets[n]];
    return v;
}
#endif

/* Denormal numbers cost a hundred cycles each on x86. A kernel flushes them, then restores the mode. */
#if defined(__SSE2__)
PRIMITIVE unsigned flush_denormals(void) { unsigned mode = _mm_getcsr(); _mm_setcsr(mode | 0x8040); return mode; }
#define restore_denormals _mm_setcsr
#else
#define flush_denormals() 0u
#define restore_denormals(mode) ((void)(mode))
#endif

#endif
