/*
 * In a tree, a bucket is not a leaf.  Small buckets of different narrow sketches share one, and a
 * bucket that cannot be split spreads over all the leaves below a tie.
 */
#include "postgres.h"

#include "index/balls/tour.h"
#include "index/base/id_set.h"
#include "index/check/census.h"
#include "index/storage/leaf.h"
#include "index/tree/tour.h"

typedef struct Counter
{
	SnnCensus census;
	int64 bucket_rows; /* so far, of the current bucket */
	SnnIdSet sketches;
} Counter;

static void
end_bucket(Counter *counter)
{
	SnnCensus *census = &counter->census;

	census->buckets += counter->bucket_rows > 0;
	census->largest_bucket = Max(census->largest_bucket, counter->bucket_rows);
	counter->bucket_rows = 0;
}

static void
count_sketches(Counter *counter, const uint32 *sketches, uint32 count)
{
	SnnIdSet *sorted = &counter->sketches;

	sorted->count = 0;
	for (uint32 i = 0; i < count; i++)
		snn_id_set_add(sorted, sketches[i]);
	snn_id_set_sort(sorted);
	for (uint32 i = 0; i < count; i++)
	{
		if (i > 0 && sorted->ids[i] != sorted->ids[i - 1])
			end_bucket(counter);
		counter->bucket_rows++;
	}
}

static void
count_leaf(Counter *counter, SnnTour *tour)
{
	SnnCensus *census = &counter->census;
	uint32 count = snn_leaf_header(tour->leaf.data)->count;
	size_t first_new = tour->depth; /* the tour has just entered the nodes from this level down */
	size_t level = 0;
	int depth = 0;

	while (first_new > 0 && snn_tour_side(tour, first_new - 1) == 0)
		first_new--;
	for (; level < tour->depth && snn_tour_split(tour, level)->kind != SNN_SPLIT_TIE; level++)
	{
		SnnSplitKind kind = snn_tour_split(tour, level)->kind;
		bool divides_bucket = kind == SNN_SPLIT_PLANE || kind == SNN_SPLIT_TWINS;

		depth += divides_bucket;
		census->splits += divides_bucket && level >= first_new;
	}
	if (level >= first_new)
		end_bucket(counter);
	if (snn_tour_slot(tour)->region.one_sketch)
		counter->bucket_rows += count;
	else
		count_sketches(counter, snn_leaf_sketches(tour->index, tour->leaf.data), count);
	census->depth = Max(census->depth, depth);
	census->rows += count;
	census->leaves++;
}

static SnnCensus
count_tree(SnnIndex *index)
{
	SnnTour *tour = snn_tour_begin(index);
	Counter counter = {.census.leaves = tour ? 0 : 1};
	SnnCensus *census = &counter.census;

	while (tour && snn_tour_next(tour))
		count_leaf(&counter, tour);
	end_bucket(&counter);
	return *census;
}

static void
forget_balls(SnnBallTour *tour)
{
	*(SnnCensus *) tour->context = (SnnCensus){0};
}

static void
count_ball(SnnBallTour *tour, int level, Page page)
{
	SnnCensus *census = tour->context;
	int count = snn_ball_header(page)->count;

	if (level > 0)
		return;
	census->rows += count;
	census->buckets += count > 0;
	census->splits = census->leaves++;
	census->depth = tour->path.top;
	census->largest_bucket = Max(census->largest_bucket, count);
}

SnnCensus
snn_take_census(SnnIndex *index)
{
	SnnCensus census;

	if (snn_index_has_balls(index))
		snn_ball_tour(&(SnnBallTour){index, &census, forget_balls, count_ball});
	else
		census = count_tree(index);
	census.empty_buckets = (INT64CONST(1) << index->meta.width) + census.splits - census.buckets;
	return census;
}
