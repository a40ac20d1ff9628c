/*
 * Asks the policy what to do, and has a phase or the output do it.  Before or after the rows with a
 * distance come those where it is NaN or NULL.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "index/search/output.h"
#include "index/search/phases.h"
#include "index/search/search.h"
#include "index/search/dead_rows.h"

typedef enum Part
{
	PART_FIRST_NULLS,
	PART_FIRST_NANS,
	PART_RANKED,
	PART_LAST_NANS,
	PART_LAST_NULLS,
	PART_END
} Part;

struct SnnSearch
{
	const SnnRequest *request;
	SnnLayoutSources layout;
	SnnScanCounts counts;
	SnnIndexCounts before; /* the index's own counts at the start */
	Part part;
	double latest_distance;

	/* The rows with a distance. */
	bool has_begun;
	SnnPhase phase;
	double frontier;
	double visible_when_kept;
	SnnApproximatePhase *approximate;
	double joint_reach; /* what a joint search has covered; infinite unless it is part of one */
	SnnSortPhase *sort;
	SnnOutput output;
	uint64 latest; /* 0 unless it was one of these */

	/* To start again after pruning.  So many of each set are from before that, and sorted. */
	SnnIdSet returned[SNN_FATE_UNSEEN];
	size_t returned_before[SNN_FATE_UNSEEN];
	int prunings;

	/* The others. */
	bool lacks_nans;
	bool lacks_nulls;
	SnnSource *unranked;
	SnnBatch unranked_rows;
	size_t unranked_next;
};

SnnSearch *
snn_search_begin(SnnIndex *index, const SnnValue *query, const SnnScanOptions *options,
				 SnnTableDistance *table)
{
	SnnSearch *search = palloc(sizeof(SnnSearch));

	*search = (SnnSearch){.layout = snn_layout_sources(index),
						  .before = index->counts,
						  .joint_reach = INFINITY,
						  .output = snn_output_make(table)};
	search->request = snn_request_make(index, query, options, &search->counts, table);
	return search;
}

/* The rules that end a search at its bound are for one that has made its own steps. */
static bool
is_joint(const SnnSearch *search)
{
	return search->joint_reach < search->request->options.bound;
}

static bool
awaits_joint(const SnnSearch *search)
{
	const SnnHitHeap *queued = &search->output.queue.hits;

	return is_joint(search) &&
		   !(queued->count > 0 && queued->items->distance.lower <= search->joint_reach);
}

static SnnProgress
progress_of(const SnnSearch *search)
{
	const SnnScanOptions *options = &search->request->options;
	const SnnQueue *queue = &search->output.queue;
	SnnProgress progress = {
		.unordered = options->unordered,
		.restricted = options->has_bound || snn_predicate_restricts(&options->predicate),
		.bound = options->bound,
		.most_rows = snn_request_most_rows(search->request),
		.phase = search->phase,
		.frontier = search->frontier,
		.taken = search->output.taken,
		.unseen = search->output.unseen,
		.dropped = search->output.taken - search->output.unseen - search->visible_when_kept,
		.queued = queue->hits.count,
		.seen = snn_queue_count_seen(queue),
		.nearest = queue->hits.count > 0 ? queue->hits.items[0].distance.lower : NAN};

	progress.closest = fmin(progress.nearest, search->output.closest);
	progress.is_vouched_for = is_joint(search) && !awaits_joint(search);
	if (search->phase == SNN_PHASE_APPROXIMATE)
		snn_approximate_report(search->approximate, &progress);
	return progress;
}

/* The approximate phase will not look for rows behind those that it has queued. */
static void
enter(SnnSearch *search, SnnPhase phase)
{
	Assert(phase >= search->phase);
	search->counts.turned_exact +=
		search->approximate && search->phase == SNN_PHASE_APPROXIMATE && phase == SNN_PHASE_EXACT;
	search->phase = phase;
	search->joint_reach = INFINITY;
	search->frontier = phase == SNN_PHASE_EXACT || phase == SNN_PHASE_SORT ? -INFINITY : INFINITY;
}

static void
begin_approximately(SnnSearch *search, double reranked)
{
	search->approximate =
		snn_approximate_begin(search->request, search->layout, &search->output.queue, reranked);
	enter(search, search->approximate ? SNN_PHASE_APPROXIMATE : SNN_PHASE_EXACT);
}

/* True if the predicate names so few rows that all are now in the queue. */
static bool
measure_named_rows(SnnSearch *search)
{
	SnnSource *source = snn_tids_source(search->request, search->layout);
	SnnBatch batch = {0};
	bool has_all = source && source->next(source, (SnnDemand){0}, &batch) == SNN_SUPPLY_END;

	for (size_t i = 0; i < batch.hit_count; i++)
		snn_queue_add(&search->output.queue, batch.hits[i]);
	if (!has_all)
		return false;
	search->lacks_nans = true;
	search->lacks_nulls = !batch.met_null;
	enter(search, SNN_PHASE_END);
	return true;
}

static void
begin_ranking(SnnSearch *search)
{
	search->has_begun = true;
	if (measure_named_rows(search))
		return;
	if (search->request->options.approximate)
		begin_approximately(search, 0);
	else
		enter(search, SNN_PHASE_EXACT);
}

static void
go_on(SnnSearch *search, const SnnProgress *seen)
{
	Assert(!is_joint(search));
	if (search->phase == SNN_PHASE_APPROXIMATE)
		snn_approximate_widen(search->approximate, *seen);
	else if (search->phase == SNN_PHASE_EXACT)
		search->frontier = snn_exact_pass(search->request, search->layout, &search->output.queue,
										  snn_policy_exact_rows(seen));
	else if (!snn_sort_advance(search->sort, &search->frontier))
		enter(search, SNN_PHASE_END);
}

/* Works until the nearest queued row may be returned.  False if there is none. */
static bool
await_row(SnnSearch *search)
{
	for (;;)
	{
		SnnProgress seen = progress_of(search);

		CHECK_FOR_INTERRUPTS();
		switch (snn_policy_action(&seen))
		{
			case SNN_ACTION_RETURN_ROW:
				return seen.queued > 0;
			case SNN_ACTION_GO_ON:
				go_on(search, &seen);
				break;
			case SNN_ACTION_TURN_EXACT:
				enter(search, SNN_PHASE_EXACT);
				break;
			case SNN_ACTION_SORT_THE_REST:
				Assert(!search->sort);
				search->sort = snn_sort_begin(search->request, &search->output.queue);
				enter(search, SNN_PHASE_SORT);
				break;
			case SNN_ACTION_SEARCH_BOUND:
				enter(search, snn_approximate_search_bound(search->approximate, seen.bound_score)
								  ? SNN_PHASE_END
								  : SNN_PHASE_EXACT);
				break;
			case SNN_ACTION_STOP:
				enter(search, SNN_PHASE_END);
		}
	}
}

/*
 * The next page by OFFSET will find the marks, and take another course than this search has so far.
 * To agree with it, this one starts again.
 */
static void
prune_if_due(SnnSearch *search)
{
	SnnOutput *output = &search->output;

	if (search->phase != SNN_PHASE_APPROXIMATE || !search->request->index->skips_dead ||
		!snn_policy_prunes((double) output->dead.count, output->taken, search->prunings))
		return;

	bool has_pruned =
		snn_prune_dead_rows(search->approximate->source, output->table->scan->heapRelation,
							&output->dead, search->prunings);

	output->dead.count = 0;
	if (!has_pruned)
		return;
	for (SnnFate fate = 0; fate < SNN_FATE_UNSEEN; fate++)
	{
		snn_id_set_sort(&search->returned[fate]);
		search->returned_before[fate] = search->returned[fate].count;
	}
	search->prunings++;
	search->visible_when_kept = 0;
	*output = snn_output_make(output->table);
	begin_approximately(search, 0);
}

static void
note_kept(SnnSearch *search)
{
	search->visible_when_kept = search->output.taken - search->output.unseen;
}

static bool
was_returned(const SnnSearch *search, SnnFate fate, uint64 id)
{
	return snn_id_set_has(&(SnnIdSet){search->returned[fate].ids, search->returned_before[fate]},
						  id);
}

static bool
next_ranked(SnnSearch *search, SnnHit *hit)
{
	if (!search->has_begun)
		begin_ranking(search);
	for (prune_if_due(search); !awaits_joint(search) && await_row(search); prune_if_due(search))
	{
		if (!snn_output_take(&search->output, search->request, search->frontier, hit))
			continue;
		if (was_returned(search, SNN_FATE_KEPT, hit->id))
			note_kept(search);
		else if (!was_returned(search, SNN_FATE_DROPPED, hit->id))
			return true;
	}
	return false;
}

static bool
next_unranked(SnnSearch *search, SnnItemKind kind, SnnHit *hit)
{
	SnnBatch *batch = &search->unranked_rows;

	if (!search->unranked)
		search->unranked = snn_unranked_source(search->request, kind);
	while (search->unranked_next == batch->hit_count)
	{
		size_t kept = search->unranked_next = batch->hit_count = 0;

		if (search->unranked->next(search->unranked, (SnnDemand){0}, batch) == SNN_SUPPLY_END)
		{
			search->unranked = NULL;
			return false;
		}

		/* The request may have been narrowed since the source began. */
		for (size_t i = 0; i < batch->hit_count; i++)
			if (snn_hit_is_wanted(search->request, batch->hits[i]))
				batch->hits[kept++] = batch->hits[i];
		batch->hit_count = kept;
	}
	*hit = batch->hits[search->unranked_next++];
	return true;
}

static bool
next_of_part(SnnSearch *search, SnnHit *hit)
{
	const SnnRequest *request = search->request;
	SnnPlacement place = search->part < PART_RANKED ? SNN_PLACE_FIRST : SNN_PLACE_LAST;

	switch (search->part)
	{
		case PART_RANKED:
			return request->probe && next_ranked(search, hit);
		case PART_FIRST_NANS:
		case PART_LAST_NANS:
			/* Only a zero vector's cosine is NaN. */
			return request->options.nans == place && !search->lacks_nans && !request->null_query &&
				   snn_metric_is_cosine(&request->index->column->metric) &&
				   next_unranked(search, SNN_ITEM_NAN_ROW, hit);
		default:
			return request->options.nulls == place && !search->lacks_nulls &&
				   (request->null_query || !request->options.values_not_null) &&
				   next_unranked(search, SNN_ITEM_NULL_ROW, hit);
	}
}

bool
snn_search_next(SnnSearch *search, ItemPointer tid)
{
	SnnHit hit;

	search->latest_distance = NAN;
	while (search->part < PART_END && !next_of_part(search, &hit))
	{
		if (awaits_joint(search))
			return false;
		search->part++;
	}
	if (search->part >= PART_END)
		return false;

	/* Only the operator knows the sign of a zero. */
	if (search->request->index->space.inexact && hit.distance.lower == hit.distance.upper &&
		hit.distance.lower != 0)
		search->latest_distance = hit.distance.lower;
	search->counts.returned++;
	search->latest = search->part == PART_RANKED ? hit.id : 0;
	*tid = snn_id_to_tid(hit.id);
	return true;
}

void
snn_search_note(SnnSearch *search, SnnFate fate)
{
	bool may_prune = search->phase == SNN_PHASE_APPROXIMATE;

	if (!search->latest)
		return;
	if (fate >= SNN_FATE_UNSEEN)
		snn_output_note_unseen(&search->output, search->request, search->latest,
							   fate == SNN_FATE_DEAD && may_prune);
	else if (may_prune)
		snn_id_set_add(&search->returned[fate], search->latest);
	if (fate == SNN_FATE_KEPT)
		note_kept(search);
	search->latest = 0;
}

SnnPeek
snn_search_peek(SnnSearch *search)
{
	const SnnHitHeap *queued = &search->output.queue.hits;
	SnnHit hit;

	for (; search->part < PART_RANKED; search->part++)
		if (next_of_part(search, &hit))
		{
			search->unranked_next--;
			return (SnnPeek){-INFINITY};
		}
	if (search->part > PART_RANKED || !search->request->probe)
		return (SnnPeek){INFINITY};
	if (!search->has_begun)
	{
		begin_ranking(search);
		if (search->approximate && snn_joint_admits(search->approximate))
			search->joint_reach = -INFINITY;
	}
	if (awaits_joint(search))
		return (SnnPeek){search->joint_reach, true};

	/* NaN comes last. */
	return (SnnPeek){await_row(search) ? fmin(queued->items->distance.lower, INFINITY) : INFINITY};
}

void
snn_search_widen_jointly(SnnJointSearch *joint, SnnSearch **searches, int count)
{
	SnnApproximatePhase **phases = palloc(sizeof(SnnApproximatePhase *) * count);
	int members = 0;
	double taken = 0;

	for (int i = 0; i < count; i++)
		if (is_joint(searches[i]))
		{
			phases[members++] = searches[i]->approximate;
			taken += searches[i]->output.taken;
		}
	Assert(members > 0);

	double reach = snn_joint_widen(joint, phases, members, taken);

	for (int i = 0; i < count; i++)
		searches[i]->joint_reach = fmax(searches[i]->joint_reach, reach);
}

double
snn_search_latest_distance(const SnnSearch *search)
{
	return search->latest_distance;
}

void
snn_search_narrow(SnnSearch *search, const SnnTidSet *rows, double taken)
{
	search->request = snn_request_narrowed(search->request, rows, INFINITY);

	/* The sort does not note what it has returned, so no other phase may follow it. */
	if (!search->has_begun || search->phase >= SNN_PHASE_SORT)
		return;
	snn_queue_narrow(&search->output.queue, &search->request->options.predicate);
	if (!measure_named_rows(search) && search->phase == SNN_PHASE_APPROXIMATE &&
		search->layout.adaptive)
	{
		search->output.taken = search->visible_when_kept = taken;
		search->output.unseen = 0;
		search->output.dead.count = 0;
		begin_approximately(search, progress_of(search).reranked);
	}
}

void
snn_search_lower_bound(SnnSearch *search, double bound)
{
	Assert(search->request->options.bound_may_fall);
	if (bound < search->request->options.bound)
		search->request = snn_request_narrowed(search->request, NULL, bound);
	search->lacks_nulls = true;
}

bool
snn_search_overlook(SnnSearch *search, const ItemPointerData *tid, SnnValue value)
{
	if (!search->latest ||
		!snn_row_has_value(search->output.table, search->request, snn_tid_to_id(tid), value))
		return false;
	search->output.taken--;
	snn_search_note(search, SNN_FATE_KEPT);
	return true;
}

SnnScanCounts
snn_search_counts(const SnnSearch *search)
{
	SnnIndexCounts now = search->request->index->counts;
	SnnScanCounts counts = search->counts;

	counts.pages = now.pages - search->before.pages;
	counts.pivot_distances = now.pivot_distances - search->before.pivot_distances;
	return counts;
}

void
snn_search_end(SnnSearch *search)
{
	if (search->sort)
		snn_sort_end(search->sort);
}
