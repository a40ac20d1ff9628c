/* Replays each trace until the k nearest rows found so far meet the target. */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "index/recall/position_estimate.h"

/* Among equally near rows, those that are found count as the first. */
static int
compare_keys_then_visits(const void *a, const void *b)
{
	const SnnTracedRow *left = a;
	const SnnTracedRow *right = b;

	if (left->key != right->key)
		return left->key < right->key ? -1 : 1;
	return (left->visited > right->visited) - (left->visited < right->visited);
}

/* How far the answer lies from the true one, summed over its rows, after so many candidates. */
static double
displacement(const SnnTrace *trace, int k, double candidates)
{
	double sum = 0;
	int found = 0;

	for (int position = 0; position < trace->count && found < k; position++)
		if (trace->rows[position].visited <= candidates)
			sum += position - found++;
	return found == k ? sum : INFINITY;
}

static double
least_candidates(const SnnTrace *trace, int k, double allowed)
{
	double too_few = 0;
	double enough = 0;

	for (int i = 0; i < k; i++)
		enough = fmax(enough, ceilf(trace->rows[i].visited));
	while (enough - too_few > 1)
	{
		double middle = floor((too_few + enough) / 2);

		*(displacement(trace, k, middle) <= allowed ? &enough : &too_few) = middle;
	}
	return enough;
}

static double
buckets_for(const SnnTrace *trace, double candidates)
{
	double buckets = 0;

	for (int i = 0; i < trace->count; i++)
		if (trace->rows[i].visited <= candidates)
			buckets = fmax(buckets, trace->rows[i].buckets);
	return buckets;
}

static SnnSpread
spread_of(const double *values, int count)
{
	double sum = 0;
	double squares = 0;

	for (int i = 0; i < count; i++)
		sum += values[i];

	double mean = sum / Max(count, 1);

	for (int i = 0; i < count; i++)
		squares += (values[i] - mean) * (values[i] - mean);
	return (SnnSpread){mean, sqrt(squares / Max(count - 1, 1))};
}

SnnPositionEstimate
snn_estimate_for_position_error(const SnnTraces *traces, int k, double target)
{
	double *rows = palloc(sizeof(double) * traces->count);
	double *buckets = palloc(sizeof(double) * traces->count);
	int count = 0;

	for (const SnnTrace *trace = traces->traces; trace < traces->traces + traces->count; trace++)
	{
		int wanted = Min(k, trace->count);

		CHECK_FOR_INTERRUPTS();
		if (wanted == 0)
			continue;
		qsort(trace->rows, trace->count, sizeof(SnnTracedRow), compare_keys_then_visits);
		rows[count] = least_candidates(trace, wanted, target * wanted * traces->rows);
		buckets[count] = buckets_for(trace, rows[count]);
		count++;
	}
	return (SnnPositionEstimate){spread_of(buckets, count), spread_of(rows, count)};
}
