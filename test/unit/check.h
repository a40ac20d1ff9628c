/* Assertions and a host for the unit tests.  Each test is a program that prints TAP. */
#ifndef SNN_TEST_CHECK_H
#define SNN_TEST_CHECK_H

#include <stdio.h>
#include <stdlib.h>

#include "core/base/host.h"
#include "core/base/simd.h"

#define CHECK(condition)                                                                           \
	do                                                                                             \
	{                                                                                              \
		if (!(condition))                                                                          \
		{                                                                                          \
			printf("not ok - %s:%d: %s\n", __FILE__, __LINE__, #condition);                        \
			exit(1);                                                                               \
		}                                                                                          \
	} while (0)

#define RUN(test) (test(), printf("ok %d - %s\n", ++tests_run, #test))

#define FOR_EACH_SIMD(simd)                                                                        \
	for (SnnSimd simd = 0; (simd) < SNN_SIMD_AUTO; (simd)++)                                       \
		if (snn_simd_best(simd) == (simd))

static int tests_run;

static inline int
done_testing(void)
{
	printf("1..%d\n", tests_run);
	return 0;
}

static inline void *
test_alloc(size_t size)
{
	void *memory = calloc(1, size ? size : 1);

	CHECK(memory);
	return memory;
}

static inline void
test_poll(void)
{
}

static inline SnnHost
test_host(int threads)
{
	return (SnnHost){test_alloc, free, test_poll, threads};
}

#endif
