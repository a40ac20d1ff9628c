/* Quickselect whose partitions have no data-dependent branch. */
#include "core/base/select.h"

#include <stdbool.h>

#include "core/base/random.h"

/* Moves the values below pivot, or with or_equal up to it, to the front and counts them. */
static inline size_t
partition(double *values, size_t count, double pivot, bool or_equal)
{
	size_t front = 0;

	for (size_t i = 0; i < count; i++)
	{
		double value = values[i];

		values[i] = values[front];
		values[front] = value;
		front += or_equal ? value <= pivot : value < pivot;
	}
	return front;
}

static double
median_of_three(double a, double b, double c)
{
	double low = a < b ? a : b;
	double high = a < b ? b : a;

	return c < low ? low : c > high ? high : c;
}

double
snn_select(double *values, size_t count, size_t rank)
{
	SnnRandom random = {count};

	while (count > 1)
	{
		double pivot = median_of_three(values[snn_random_below(&random, count)], values[count / 2],
									   values[rank]);
		size_t below = partition(values, count, pivot, false);

		if (rank < below)
		{
			count = below;
			continue;
		}
		if (below == 0)
		{
			below = partition(values, count, pivot, true);
			if (rank < below || below == 0)
				return pivot;
		}
		values += below;
		count -= below;
		rank -= below;
	}
	return values[0];
}
