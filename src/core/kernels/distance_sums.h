/*
 * The sums behind the float distances.  distance.c includes this once for each instruction set,
 * with these defined:
 *
 *	LEVEL(name)	the name for this instruction set
 *	TARGET		its function attribute
 *	Doubles		a register of doubles, or one double
 *	WIDEN(p)	the floats at p, as Doubles
 *	ABS(x)		the absolute values of Doubles
 *
 * Element i always goes into lane i % LANES, and the lanes are added by halves, so the rounding
 * does not depend on the width of a register.
 */

#define WIDTH ((int) (sizeof(Doubles) / sizeof(double)))
#define REGISTERS (LANES / WIDTH)

TARGET static inline double
LEVEL(add_lanes)(Doubles *sums)
{
	double lanes[WIDTH];

	for (int half = REGISTERS / 2; half > 0; half /= 2)
		for (int r = 0; r < half; r++)
			sums[r] += sums[r + half];
	memcpy(lanes, sums, sizeof(lanes));
	for (int half = WIDTH / 2; half > 0; half /= 2)
		for (int lane = 0; lane < half; lane++)
			lanes[lane] += lanes[lane + half];
	return lanes[0];
}

/* Inlined with a constant term, so that the choice of it costs nothing. */
TARGET SNN_INLINE double
LEVEL(sum_terms)(Term term, const float *a, const float *b, int dimensions)
{
	Doubles sums[REGISTERS] = {0};
	double rest = 0;
	int i = 0;

	for (; i + LANES <= dimensions; i += LANES, a += LANES, b += LANES)
		for (int r = 0; r < REGISTERS; r++)
			ADD_TERM(sums[r], term, WIDEN(a + r * WIDTH), WIDEN(b + r * WIDTH), ABS);
	for (; i < dimensions; i++, a++, b++)
		ADD_TERM(rest, term, (double) *a, (double) *b, fabs);
	return LEVEL(add_lanes)(sums) + rest;
}

TARGET static double
LEVEL(squared_differences)(const float *a, const float *b, int dimensions)
{
	return LEVEL(sum_terms)(SQUARED_DIFFERENCE, a, b, dimensions);
}

TARGET static double
LEVEL(absolute_differences)(const float *a, const float *b, int dimensions)
{
	return LEVEL(sum_terms)(ABSOLUTE_DIFFERENCE, a, b, dimensions);
}

TARGET static double
LEVEL(products)(const float *a, const float *b, int dimensions)
{
	return LEVEL(sum_terms)(PRODUCT, a, b, dimensions);
}

TARGET static CosineSums
LEVEL(cosine_sums)(const float *a, const float *b, int dimensions)
{
	Doubles ab[REGISTERS] = {0};
	Doubles aa[REGISTERS] = {0};
	Doubles bb[REGISTERS] = {0};
	CosineSums rest = {0};
	int i = 0;

	for (; i + LANES <= dimensions; i += LANES, a += LANES, b += LANES)
		for (int r = 0; r < REGISTERS; r++)
		{
			Doubles x = WIDEN(a + r * WIDTH);
			Doubles y = WIDEN(b + r * WIDTH);

			ab[r] += x * y;
			aa[r] += x * x;
			bb[r] += y * y;
		}
	for (; i < dimensions; i++, a++, b++)
	{
		rest.ab += (double) *a * *b;
		rest.aa += (double) *a * *a;
		rest.bb += (double) *b * *b;
	}
	return (CosineSums){LEVEL(add_lanes)(ab) + rest.ab, LEVEL(add_lanes)(aa) + rest.aa,
						LEVEL(add_lanes)(bb) + rest.bb};
}

/* A float is not finite if its exponent is all ones.  Compilers vectorize this loop. */
TARGET static bool
LEVEL(all_finite)(const float *values, int dimensions)
{
	uint32_t carries = 0;

	for (int i = 0; i < dimensions; i++)
	{
		uint32_t bits;

		memcpy(&bits, &values[i], sizeof(bits));
		carries |= (bits & 0x7f800000) + 0x00800000;
	}
	return carries >> 31 == 0;
}

static const FloatKernels LEVEL(kernels) = {LEVEL(squared_differences), LEVEL(absolute_differences),
											LEVEL(products), LEVEL(cosine_sums), LEVEL(all_finite)};

#undef WIDTH
#undef REGISTERS
#undef LEVEL
#undef TARGET
#undef Doubles
#undef WIDEN
#undef ABS
