/* A group of balls looks for its neighbours in a window of the balls' order. */
#include "core/buckets/relabel.h"

#include <string.h>

#include "core/base/select.h"
#include "core/buckets/panel.h"

#define GROUP SNN_PANEL_VALUES

typedef struct Scratch
{
	void *lanes;
	double *costs; /* from a group of centroids to a window of others */
	double *spare; /* one line of those */
	uint32_t *nearest;
} Scratch;

typedef struct Work
{
	SnnRelabelling request;
	size_t row_count;
	size_t least_rows;
	size_t window; /* of balls */
	SnnAssignment *assignments;
	Scratch scratch[SNN_MAX_THREADS];
} Work;

/* Of costs dealt into so many hands, the highest of the hands' least.  So many are no higher. */
static double
rough_limit(const double *costs, size_t count, size_t hands, double *restrict least)
{
	double limit = -INFINITY;

	memcpy(least, costs, sizeof(double) * hands);
	for (const double *deal = costs + hands; deal + hands <= costs + count; deal += hands)
		for (size_t i = 0; i < hands; i++)
			least[i] = deal[i] < least[i] ? deal[i] : least[i];
	for (size_t i = 0; i < hands; i++)
		limit = least[i] > limit ? least[i] : limit;
	return limit;
}

/* Lists the balls of least cost among those from first on, and returns their count. */
static size_t
list_nearest(const Work *work, const double *costs, size_t first, size_t count, Scratch *scratch)
{
	double limit = INFINITY;
	size_t listed = 0;

	if (count > work->request.compared)
	{
		size_t kept = 0;

		/* An odd number of hands, since every other cost may be left out as infinite. */
		limit = rough_limit(costs, count, work->request.compared | 1, scratch->spare);
		for (size_t i = 0; i < count; i++)
		{
			scratch->spare[kept] = costs[i];
			kept += costs[i] <= limit;
		}
		limit = snn_select(scratch->spare, kept, work->request.compared - 1);
	}
	for (size_t i = 0; i < count && listed < work->request.compared; i++)
		if (costs[i] <= limit && costs[i] < INFINITY)
			scratch->nearest[listed++] = (uint32_t) (first + i);
	return listed;
}

/*
 * A row has pulled its own mean closer, and would pull another.  Without this factor on the cost to
 * its own (after Hartigan), many rows of long vectors stay where they are for that reason alone.
 */
static double
own_handicap(const Work *work, size_t ball)
{
	return snn_has_means(work->request.space)
			   ? 1 + 2 / (double) snn_cluster_size(work->request.balls, ball)
			   : 1;
}

static bool
takes_rows(const Work *work, size_t ball)
{
	return snn_cluster_size(work->request.balls, ball) >= work->least_rows;
}

/* Up to GROUP rows of one ball. */
static void
label_rows(Work *work, size_t ball, size_t first, size_t listed, Scratch *scratch)
{
	size_t left = work->request.balls->ends[ball] - first;
	SnnValuePanel panel = {work->request.space, .count = left < GROUP ? (int) left : GROUP,
						   .lanes = scratch->lanes};
	SnnNearestCentroids nearest;

	for (int i = 0; i < panel.count; i++)
		panel.values[i] = work->request.rows[first + i].stored;
	snn_value_panel_fill(&panel);
	snn_nearest_centroids_begin(&nearest, ball);
	if (takes_rows(work, ball))
		snn_value_panel_try(&panel, work->request.balls->centroids[ball], ball, &nearest);
	for (int i = 0; i < GROUP; i++)
		nearest.costs[i] *= own_handicap(work, ball);
	for (size_t other = 0; other < listed; other++)
	{
		uint32_t neighbour = scratch->nearest[other];

		if (other < GROUP && first + panel.count + other < work->row_count)
			snn_prefetch_value(work->request.rows[first + panel.count + other].stored);
		snn_value_panel_try(&panel, work->request.balls->centroids[neighbour], neighbour, &nearest);
	}
	for (int i = 0; i < panel.count; i++)
		work->assignments[first + i] =
			(SnnAssignment){nearest.costs[i], (uint32_t) nearest.balls[i], work->request.region};
}

/* Of the balls that are not close in the order, a round looks at every other one. */
static bool
has_turn(const Work *work, size_t group, size_t ball)
{
	size_t gap = ball > group ? ball - group : group - ball;

	return gap <= work->request.compared || (ball + group / GROUP + work->request.round) % 2 == 0;
}

/* A piece of work is one group of balls. */
static void
label_balls(void *context, size_t begin, size_t end, int thread)
{
	Work *work = context;
	const SnnClusters *balls = work->request.balls;
	Scratch *scratch = &work->scratch[thread];
	SnnValuePanel panel = {work->request.space, .count = (int) (end - begin),
						   .lanes = scratch->lanes};
	size_t count = work->window;
	size_t first = begin > count / 2 ? begin - count / 2 : 0;
	double costs[GROUP];

	first = first + count <= balls->count ? first : balls->count - count;
	memcpy(panel.values, balls->centroids + begin, sizeof(SnnValue) * panel.count);
	snn_value_panel_fill(&panel);
	for (size_t other = 0; other < count; other++)
	{
		bool open = takes_rows(work, first + other) && has_turn(work, begin, first + other);

		if (open)
			snn_value_panel_costs(&panel, balls->centroids[first + other], costs);
		for (int i = 0; i < panel.count; i++)
			scratch->costs[i * count + other] =
				open && first + other != begin + i && !isnan(costs[i]) ? costs[i] : INFINITY;
	}
	for (size_t ball = begin; ball < end; ball++)
	{
		size_t listed =
			list_nearest(work, scratch->costs + (ball - begin) * count, first, count, scratch);

		for (size_t row = snn_cluster_begin(balls, ball); row < balls->ends[ball]; row += GROUP)
			label_rows(work, ball, row, listed, scratch);
	}
}

void
snn_relabel_rows(const SnnHost *host, const SnnRelabelling *request, SnnAssignment *assignments)
{
	const SnnClusters *balls = request->balls;

	/* Finding the centroids to compare with takes no longer than comparing with them. */
	size_t window = request->capacity * request->compared;
	Work work = {*request, balls->ends[balls->count - 1],
				 snn_least_rows(request->space, request->capacity),
				 window < balls->count ? window : balls->count, assignments};

	for (int thread = 0; thread < host->threads; thread++)
		work.scratch[thread] = (Scratch){host->alloc(request->space->panel_size),
										 host->alloc(sizeof(double) * GROUP * work.window),
										 host->alloc(sizeof(double) * work.window),
										 host->alloc(sizeof(uint32_t) * request->compared)};
	snn_parallel_for(host, balls->count, GROUP, label_balls, &work);
	for (const Scratch *scratch = work.scratch; scratch < work.scratch + host->threads; scratch++)
	{
		host->release(scratch->lanes);
		host->release(scratch->costs);
		host->release(scratch->spare);
		host->release(scratch->nearest);
	}
}
