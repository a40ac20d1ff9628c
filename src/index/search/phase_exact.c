/* Keeps the best rows of a walk by bounds, or of all item pages if the walk gives up. */
#include "postgres.h"

#include "index/search/phases.h"

static inline bool
farther(const SnnHit *a, const SnnHit *b)
{
	return a->distance.lower > b->distance.lower;
}

SNN_DEFINE_HEAP(BestHits, best_hits, SnnHit, farther)

typedef struct Pass
{
	const SnnRequest *request;
	const SnnQueue *queue;
	size_t wanted;
	BestHits best;
	SnnBatch batch;
} Pass;

static SnnDemand
demand_of(const Pass *pass)
{
	bool is_full = pass->best.count == pass->wanted;

	return (SnnDemand){.limit = is_full ? pass->best.items[0].distance.lower
										: pass->request->options.bound,
					   .strict = is_full};
}

static void
offer(void *context, SnnHit hit)
{
	Pass *pass = context;

	if (hit.distance.lower > demand_of(pass).limit || !snn_hit_is_wanted(pass->request, hit) ||
		snn_queue_has_seen(pass->queue, hit.id))
		return;
	if (pass->best.count < pass->wanted)
		best_hits_push(&pass->request->host, &pass->best, hit);
	else if (farther(&pass->best.items[0], &hit))
		best_hits_replace_top(&pass->best, hit);
}

/* False if the source gives up. */
static bool
drain(Pass *pass, SnnSource *source)
{
	SnnBatch *batch = &pass->batch;
	SnnCandidates *candidates = snn_batch_reserve(batch, 0);
	SnnSupply supply;

	do
	{
		candidates->count = batch->hit_count = 0;
		supply = source->next(source, demand_of(pass), batch);
		snn_measure_located(pass->request, candidates->rows, candidates->count, INFINITY, offer,
							pass);
		for (size_t i = 0; i < batch->hit_count; i++)
			offer(pass, batch->hits[i]);
		if (supply == SNN_SUPPLY_RESTARTED || supply == SNN_SUPPLY_GAVE_UP)
			pass->best.count = 0;
	} while (supply == SNN_SUPPLY_MORE || supply == SNN_SUPPLY_RESTARTED);
	pass->request->counts->buckets += source->buckets;
	pass->request->counts->rows += supply == SNN_SUPPLY_END ? source->rows : 0;
	return supply == SNN_SUPPLY_END;
}

double
snn_exact_pass(const SnnRequest *request, SnnLayoutSources layout, SnnQueue *queue, size_t wanted)
{
	Pass pass = {request, queue, wanted};

	if (!drain(&pass, layout.by_bound(request)))
		drain(&pass, snn_pages_source(request, NULL));

	SnnDemand reached = demand_of(&pass);

	for (size_t i = 0; i < pass.best.count; i++)
		snn_queue_add(queue, pass.best.items[i]);
	if (pass.best.items)
		pfree(pass.best.items);
	return reached.strict ? reached.limit : INFINITY;
}
