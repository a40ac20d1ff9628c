/* Instruction sets.  Kernels are compiled with target attributes and chosen at run time. */
#ifndef SNN_CORE_BASE_SIMD_H
#define SNN_CORE_BASE_SIMD_H

typedef enum SnnSimd
{
	SNN_SIMD_PORTABLE,
	SNN_SIMD_NEON,
	SNN_SIMD_AVX2,
	SNN_SIMD_AVX512,
	SNN_SIMD_AUTO /* as a cap: no limit */
} SnnSimd;

#if defined(__x86_64__)
#define SNN_X86 1
#define SNN_TARGET_AVX2 __attribute__((target("avx2,fma,f16c,bmi,bmi2,popcnt")))
#define SNN_TARGET_AVX512                                                                          \
	__attribute__((                                                                                \
		target("avx2,fma,f16c,bmi,bmi2,popcnt,avx512f,avx512bw,avx512dq,avx512vl,avx512vnni")))
#elif defined(__aarch64__)
#define SNN_NEON 1
#endif

/* The best level that this processor runs and that is not above cap. */
extern SnnSimd snn_simd_best(SnnSimd cap);

#endif
