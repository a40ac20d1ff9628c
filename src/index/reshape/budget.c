/* Where distances are always quick there is no deadline, so the shape does not depend on the clock.
 */
#include "postgres.h"

#include <math.h>

#include "utils/timestamp.h"

#include "index/reshape/budget.h"

#define BUDGET_US 40000

/* The quickest of a few calls counts, since the machine may stall in any. */
#define TIMED_CALLS 4
#define MOST_TIMING_US 2000

void
snn_budget_begin(SnnIndex *index)
{
	if (!index->space.native && !index->deadline)
		index->deadline = GetCurrentTimestamp() + BUDGET_US;
}

bool
snn_budget_is_spent(const SnnIndex *index)
{
	return index->deadline && GetCurrentTimestamp() > index->deadline;
}

bool
snn_budget_affords(const SnnIndex *index, const SnnRow *rows, int count, double distances)
{
	if (!index->deadline || index->space.metric->kind != SNN_METRIC_CUSTOM || count == 0)
		return true;

	TimestampTz first = GetCurrentTimestamp();
	TimestampTz now = first;
	double least = INFINITY;

	for (int i = 0; i < TIMED_CALLS && now < first + MOST_TIMING_US; i++)
	{
		TimestampTz start = now;

		snn_space_cost(&index->space, rows[i % count].stored, rows[count - 1 - i % count].stored);
		now = GetCurrentTimestamp();
		least = fmin(least, (double) (now - start));
	}
	return least * distances <= (double) Max(index->deadline - now, 0);
}
