/* Compiles one plain loop for each instruction set, where the compiler's own SIMD is enough. */
#ifndef SNN_CORE_BASE_VECTORIZE_H
#define SNN_CORE_BASE_VECTORIZE_H

#include "core/base/simd.h"

#define SNN_INLINE static inline __attribute__((always_inline))
#define SNN_UNPACK(...) __VA_ARGS__

/* Given an SNN_INLINE void name_loop(parameters), defines static name(simd, parameters). */
#ifdef SNN_X86
#define SNN_VECTORIZE(name, parameters, arguments)                                                 \
	static SNN_TARGET_AVX2 void name##_avx2 parameters                                             \
	{                                                                                              \
		name##_loop arguments;                                                                     \
	}                                                                                              \
	static SNN_TARGET_AVX512 void name##_avx512 parameters                                         \
	{                                                                                              \
		name##_loop arguments;                                                                     \
	}                                                                                              \
	static void name(SnnSimd simd, SNN_UNPACK parameters)                                          \
	{                                                                                              \
		if (simd == SNN_SIMD_AVX512)                                                               \
			name##_avx512 arguments;                                                               \
		else if (simd == SNN_SIMD_AVX2)                                                            \
			name##_avx2 arguments;                                                                 \
		else                                                                                       \
			name##_loop arguments;                                                                 \
	}
#else
#define SNN_VECTORIZE(name, parameters, arguments)                                                 \
	static void name(SnnSimd simd, SNN_UNPACK parameters)                                          \
	{                                                                                              \
		name##_loop arguments;                                                                     \
	}
#endif

#endif
