/* Runs the tasks of a pass on threads, and takes the real distances of their candidates. */
#include "core/pairs/lanes.h"

#include "core/base/vectorize.h"

/* A lane pauses after about so many nanoseconds. */
#define TURN_COST 2e7

/* A lane needs room for all the candidates that it may hold. */
#define FOUND_RESERVE (SNN_BATCH_CANDIDATES + SNN_STEP_CANDIDATES)

#define PREFETCH_BYTES 576

typedef struct Turn
{
	SnnLanes *lanes;
	SnnPairTable *table;
	const SnnCandidateSource *source;
	size_t tasks;
	size_t started;
	bool over; /* in a graph, all lanes pause when one must */
} Turn;

static size_t
found_capacity(const SnnPairJoin *join)
{
	double all_pairs = (double) join->input->count * (double) join->input->count / 2;
	size_t share = join->memory / 48 / sizeof(SnnFoundPair);

	/* A graph pauses early: each new neighbour lowers a limit, and so saves candidates. */
	if (join->neighbors > 0)
		return FOUND_RESERVE + 2048;
	return FOUND_RESERVE + 1 + (size_t) fmin(fmin(all_pairs, 1 << 20), (double) share);
}

size_t
snn_lane_size(const SnnPairJoin *join)
{
	return sizeof(SnnLane) + found_capacity(join) * sizeof(SnnFoundPair);
}

SnnLanes
snn_lanes_allocate(const SnnPairTable *table, int count, size_t scratch_size)
{
	SnnLanes lanes = {.host = *table->join->host, .found_capacity = found_capacity(table->join)};

	lanes.host.threads = count;
	for (int i = 0; i < count; i++)
	{
		lanes.lane[i] = lanes.host.alloc(sizeof(SnnLane));
		lanes.lane[i]->table = table;
		lanes.lane[i]->found = lanes.host.alloc(lanes.found_capacity * sizeof(SnnFoundPair));
		lanes.lane[i]->scratch = lanes.host.alloc(scratch_size);
	}
	return lanes;
}

void
snn_lanes_release(SnnLanes *lanes)
{
	for (int i = 0; i < lanes->host.threads; i++)
	{
		lanes->host.release(lanes->lane[i]->scratch);
		lanes->host.release(lanes->lane[i]->found);
		lanes->host.release(lanes->lane[i]);
	}
}

/* Unless it is inlined early, GCC finds that it has no effect and drops it. */
SNN_INLINE void
prefetch_record(const SnnPairTable *table, uint32_t row)
{
	const char *record = (const char *) snn_table_record(table, row);
	size_t size = table->row_size[SNN_PART_RECORD];

	for (size_t at = 0; at < size && at < PREFETCH_BYTES; at += 64)
		__builtin_prefetch(record + at);
	__builtin_prefetch(record + size - 1);
	if (table->join->neighbors > 0)
		__builtin_prefetch(snn_table_neighbors(table, row));
}

/* Returns its cost. */
static double
verify_candidates(SnnLane *lane, const SnnCandidateSource *source)
{
	const SnnPairTable *table = lane->table;
	double cost = 10.0 * lane->candidate_count;
	int count;

	if (source->thin)
		source->thin(lane);
	count = lane->candidate_count;
	for (int i = -SNN_PREFETCH_AHEAD; i < count; i++)
	{
		if (i + SNN_PREFETCH_AHEAD < count)
		{
			prefetch_record(table, lane->candidates[i + SNN_PREFETCH_AHEAD].a);
			prefetch_record(table, lane->candidates[i + SNN_PREFETCH_AHEAD].b);
		}
		if (i < 0)
			continue;

		SnnCandidate rows = lane->candidates[i];
		double distance = snn_table_distance(table, rows.a, rows.b);

		if ((distance <= snn_table_limit(table, rows.a) ||
			 distance <= snn_table_limit(table, rows.b)) &&
			snn_table_record(table, rows.a)->id != snn_table_record(table, rows.b)->id)
			lane->found[lane->found_count++] = (SnnFoundPair){rows, distance};
	}
	lane->candidate_count = 0;
	return cost + count * snn_table_distance_cost(table);
}

static void
start_task(SnnLane *lane, const SnnCandidateSource *source, size_t task)
{
	lane->working = true;
	source->start(lane, task);
}

/* Neighbours come out the same in any order, so a lane of a graph takes whichever task is next. */
static bool
has_work(Turn *turn, SnnLane *lane)
{
	while (!lane->working && lane->table->join->neighbors > 0)
	{
		size_t task = __atomic_fetch_add(&turn->started, 1, __ATOMIC_RELAXED);

		if (task >= turn->tasks)
			return false;
		start_task(lane, turn->source, task);
		if (lane->working && turn->source->resume)
			turn->source->resume(lane);
	}
	return lane->working;
}

static void
take_turn(void *context, size_t index, size_t end, int thread)
{
	Turn *turn = context;
	SnnLane *lane = turn->lanes->lane[index];
	double cost = 0;

	if (lane->working && turn->source->resume)
		turn->source->resume(lane);
	while (cost < TURN_COST && lane->found_count + FOUND_RESERVE <= turn->lanes->found_capacity &&
		   !__atomic_load_n(&turn->over, __ATOMIC_RELAXED))
	{
		if (!has_work(turn, lane))
			return;
		cost += turn->source->step(lane);

		/* They are thinned by their own task. */
		if (lane->candidate_count >= SNN_BATCH_CANDIDATES || !lane->working)
			cost += verify_candidates(lane, turn->source);
	}
	if (lane->table->join->neighbors > 0)
		__atomic_store_n(&turn->over, true, __ATOMIC_RELAXED);
	verify_candidates(lane, turn->source);
}

static void
emit_pairs(SnnLane *lane, const SnnPairTable *table)
{
	const SnnPairJoin *join = table->join;

	for (size_t i = 0; i < lane->found_count; i++)
	{
		SnnFoundPair pair = lane->found[i];

		if (i % 16384 == 16383)
			join->host->poll();
		if (i + SNN_PREFETCH_AHEAD < lane->found_count)
		{
			__builtin_prefetch(snn_table_record(table, lane->found[i + SNN_PREFETCH_AHEAD].rows.a));
			__builtin_prefetch(snn_table_record(table, lane->found[i + SNN_PREFETCH_AHEAD].rows.b));
		}

		int64_t a = snn_table_record(table, pair.rows.a)->id;
		int64_t b = snn_table_record(table, pair.rows.b)->id;

		join->emit(join->emit_context, a < b ? a : b, a < b ? b : a, 0, pair.distance);
	}
	lane->found_count = 0;
}

/* Task t runs in lane t % count. */
static void
find_pairs(Turn *turn)
{
	SnnLanes *lanes = turn->lanes;
	size_t count = lanes->host.threads;

	for (size_t finished = 0; finished < turn->tasks;)
	{
		for (; turn->started < turn->tasks && turn->started < finished + count; turn->started++)
			start_task(lanes->lane[turn->started % count], turn->source, turn->started);
		snn_parallel_for(&lanes->host, turn->tasks < count ? turn->tasks : count, 1, take_turn,
						 turn);
		for (; finished < turn->started; finished++)
		{
			emit_pairs(lanes->lane[finished % count], turn->table);
			if (lanes->lane[finished % count]->working)
				break;
		}
	}
}

static void
find_neighbors(Turn *turn)
{
	SnnLanes *lanes = turn->lanes;

	do
	{
		turn->over = false;
		snn_parallel_for(&lanes->host, lanes->host.threads, 1, take_turn, turn);
		for (int i = 0; i < lanes->host.threads; i++)
		{
			SnnLane *lane = lanes->lane[i];

			for (const SnnFoundPair *pair = lane->found; pair < lane->found + lane->found_count;
				 pair++)
			{
				snn_table_offer(turn->table, pair->rows.a, pair->rows.b, pair->distance);
				snn_table_offer(turn->table, pair->rows.b, pair->rows.a, pair->distance);
			}
			lane->found_count = 0;
		}
	} while (turn->over);
}

void
snn_lanes_run(SnnLanes *lanes, SnnPairTable *table, const SnnCandidateSource *source)
{
	Turn turn = {lanes, table, source, source->count_tasks(table)};

	if (source->prepare)
		source->prepare(table);
	(table->join->neighbors > 0 ? find_neighbors : find_pairs)(&turn);
}
