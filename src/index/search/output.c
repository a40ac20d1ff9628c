/* Returns a hit whose interval ends before all others begin, or is a point; settles any other. */
#include "postgres.h"

#include "index/search/output.h"
#include "index/search/table_prefetch.h"

#define PREFETCHED_ROWS 10

SnnOutput
snn_output_make(SnnTableDistance *table)
{
	return (SnnOutput){snn_queue_make(), table, .closest = INFINITY, .farthest = -INFINITY};
}

void
snn_output_note_unseen(SnnOutput *output, const SnnRequest *request, uint64 id, bool is_dead)
{
	request->counts->dead_rows++;
	output->unseen++;
	if (is_dead)
		snn_id_set_add(&output->dead, id);
}

static bool
is_first(const SnnHitHeap *queued, double frontier, SnnInterval distance)
{
	return !(distance.lower < distance.upper) ||
		   (distance.upper < frontier &&
			(queued->count == 0 || distance.upper < queued->items[0].distance.lower));
}

/* Puts a row back with its exact distance, unless the scan does not see it. */
static bool
settle_distance(SnnOutput *output, const SnnRequest *request, uint64 id)
{
	double exact;
	SnnTableRow row = snn_distance_in_table(output->table, request, id, &exact);

	snn_table_distance_pause(output->table);
	if (row <= SNN_ROW_UNSEEN)
	{
		snn_output_note_unseen(output, request, id, row == SNN_ROW_DEAD);
		return false;
	}
	if (isnan(exact) && request->options.nans == SNN_PLACE_FIRST)
		exact = -INFINITY;
	snn_hit_heap_push_reserved(&output->queue.hits, (SnnHit){{exact, exact}, id});
	return true;
}

/* The nearest rows, and those that will likely have to be told apart from the last of them. */
static void
prefetch_contenders(SnnOutput *output, const SnnIndex *index)
{
	SnnHitHeap *queued = &output->queue.hits;
	SnnHit hits[SNN_MOST_PREFETCHED_ROWS];
	SnnAwaitedRow rows[SNN_MOST_PREFETCHED_ROWS] = {0};
	double reach = -INFINITY;
	int count = 0;

	for (; count < PREFETCHED_ROWS && queued->count > 0; count++)
	{
		hits[count] = snn_hit_heap_pop(queued);
		reach = hits[count].distance.lower / 2 + hits[count].distance.upper / 2;
	}
	while (count < SNN_MOST_PREFETCHED_ROWS && queued->count > 0 &&
		   queued->items[0].distance.lower < reach)
		hits[count++] = snn_hit_heap_pop(queued);
	for (int i = 0; i < count; i++)
	{
		rows[i] = (SnnAwaitedRow){hits[i].id, !(hits[i].distance.lower < hits[i].distance.upper)};
		snn_hit_heap_push_reserved(queued, hits[i]);
	}
	snn_table_prefetch(output->table, index, rows, count);
	output->prefetched = output->taken + PREFETCHED_ROWS;
}

bool
snn_output_take(SnnOutput *output, const SnnRequest *request, double frontier, SnnHit *hit)
{
	SnnHitHeap *queued = &output->queue.hits;

	Assert(queued->count > 0 && !(queued->items[0].distance.lower > frontier));
	if (output->taken >= output->prefetched)
		prefetch_contenders(output, request->index);
	*hit = snn_hit_heap_pop(queued);
	output->closest = fmin(output->closest, hit->distance.lower);

	bool wanted = snn_hit_is_wanted(request, *hit);

	if (!wanted || (!request->options.unordered && !is_first(queued, frontier, hit->distance)))
	{
		output->taken += !wanted || !settle_distance(output, request, hit->id);
		return false;
	}
	request->counts->late += hit->distance.upper < output->farthest;
	output->farthest = fmax(output->farthest, hit->distance.lower);
	output->taken++;
	return true;
}
