/* Finds out which instruction sets the processor has. */
#include "core/base/simd.h"

SnnSimd
snn_simd_best(SnnSimd cap)
{
#if defined(SNN_X86)
	if (cap < SNN_SIMD_AVX2 || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
		!__builtin_cpu_supports("bmi2"))
		return SNN_SIMD_PORTABLE;
	if (cap >= SNN_SIMD_AVX512 && __builtin_cpu_supports("avx512bw") &&
		__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
		__builtin_cpu_supports("avx512vnni"))
		return SNN_SIMD_AVX512;
	return SNN_SIMD_AVX2;
#elif defined(SNN_NEON)
	return cap >= SNN_SIMD_NEON ? SNN_SIMD_NEON : SNN_SIMD_PORTABLE;
#else
	(void) cap;
	return SNN_SIMD_PORTABLE;
#endif
}
