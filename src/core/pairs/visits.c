/* Candidates by buckets.  A task packs the rows of one as columns, and screens its visitors. */
#include "core/buckets/scores.h"
#include "core/pairs/buckets.h"
#include "core/pairs/code.h"
#include "core/pairs/sources.h"

#define ROWS_BETWEEN_POLLS 4096

/* The second round has the visits up to this rank. */
#define LAST_EARLY_RANK 4

/* Of the half squares, for the margins that those lack. */
#define CAP_MARGIN 2e-5F

typedef struct List
{
	const uint32_t *begin;
	const uint32_t *end;
} List;

typedef struct Visit
{
	List members; /* from the first column on */
	List visitors;
	const uint32_t *next;
	int columns;
	bool at_home;				 /* the visitors are the members */
	int first_column;			 /* among the members */
	float caps[SNN_MAX_COLUMNS]; /* on the reach of each column */
	char space[];				 /* for the panels */
} Visit;

static size_t
scratch_size(const SnnPairTable *table, size_t rows)
{
	return sizeof(Visit) + snn_panels_memory(table, snn_strip_width(table));
}

static size_t
count_sides(const SnnPairTable *table)
{
	return table->split ? 2 : 1;
}

/* Round -1 has the members.  In a pass over two blocks, rows visit those of the other. */
static size_t
list_number(const SnnPairTable *table, int round, size_t bucket, bool upper)
{
	return ((round + 1) * (size_t) table->join->buckets->count + bucket) * count_sides(table) +
		   (table->split && upper);
}

static bool
has_rows(const size_t *starts, size_t list)
{
	return starts[list + 1] > starts[list];
}

/* Counts the entries of each list two places on, or writes them with a cursor one place on. */
static void
deal_rows(SnnPairTable *table, bool members, bool writing)
{
	size_t *starts = table->join->buckets->starts;
	uint32_t *entries = snn_table_at(table, SNN_PART_VISITS, 0);
	int ranks = members ? 1 : table->join->buckets->visited;

	for (uint32_t row = 0; row < table->count; row++)
	{
		const uint16_t *buckets = snn_table_buckets(table, row);
		bool upper = (row >= table->split) == members;

		if (row % ROWS_BETWEEN_POLLS == 0)
			table->join->host->poll();
		for (int rank = 0; rank < ranks; rank++)
		{
			int round = members ? -1 : (rank > 0) + (rank > LAST_EARLY_RANK);
			size_t list = list_number(table, round, buckets[rank], upper);

			if (!members && !has_rows(starts, list_number(table, -1, buckets[rank], upper)))
				continue;
			if (writing)
				entries[starts[list + 1]++] = row;
			else
				starts[list + 2]++;
		}
	}
}

static void
fill_lists(SnnPairTable *table, size_t first, size_t end)
{
	size_t *starts = table->join->buckets->starts;

	memset(starts + first + 2, 0, (end - first) * sizeof(size_t));
	deal_rows(table, first == 0, false);
	starts[first + 1] = starts[first];
	for (size_t list = first; list < end; list++)
		starts[list + 2] += starts[list + 1];
	deal_rows(table, first == 0, true);
}

static void
prepare(SnnPairTable *table)
{
	fill_lists(table, 0, list_number(table, 0, 0, false));
	fill_lists(table, list_number(table, 0, 0, false),
			   list_number(table, SNN_VISIT_ROUNDS, 0, false));
}

static size_t
count_tasks(const SnnPairTable *table)
{
	return SNN_VISIT_ROUNDS * list_number(table, 0, 0, false);
}

static List
list_at(const SnnPairTable *table, size_t list)
{
	const size_t *starts = table->join->buckets->starts;
	const uint32_t *entries = snn_table_at(table, SNN_PART_VISITS, 0);

	return (List){entries + starts[list], entries + starts[list + 1]};
}

static void
start(SnnLane *lane, size_t task)
{
	Visit *visit = lane->scratch;
	size_t a_round = list_number(lane->table, 0, 0, false);

	visit->members = list_at(lane->table, task % a_round);
	visit->visitors = list_at(lane->table, a_round + task);
	visit->at_home = task < a_round && !lane->table->split;
	visit->columns = visit->first_column = 0;
	lane->working = visit->visitors.begin < visit->visitors.end;
}

static void
prefetch_rows(const SnnPairTable *table, const uint32_t *rows, const uint32_t *end, int count)
{
	for (; rows < end && count-- > 0; rows++)
	{
		const char *code = (const char *) snn_table_code(table, *rows);

		for (size_t at = 0; at < table->row_size[SNN_PART_SUMMARY] + 63 && at < 1024; at += 64)
			__builtin_prefetch(code + at);
		__builtin_prefetch(snn_table_neighbors(table, *rows));
	}
}

static float
lesser(float a, float b)
{
	return a < b ? a : b;
}

/* The columns' limits may have fallen since the last turn. */
static void
resume(SnnLane *lane)
{
	Visit *visit = lane->scratch;

	for (int column = 0; column < visit->columns; column++)
	{
		SnnPanel *panel = snn_panel_of(lane->table, visit->space, column);

		panel->reach[column % SNN_PANEL_COLUMNS] =
			lesser(visit->caps[column], snn_row_reach(lane->table, visit->members.begin[column]));
	}
}

/*
 * Rows come to their own bucket with no limits, so every pair would get its real distance.  The
 * codes alone show how far each column's last neighbour can be.
 */
static void
cap_reaches(const SnnPairTable *table, Visit *visit)
{
	const uint32_t *members = visit->members.begin;
	float costs[SNN_SCREEN_ROWS][SNN_MAX_COLUMNS + SNN_PANEL_COLUMNS];
	int64_t ids[SNN_MAX_COLUMNS];
	float error = 0;
	float half_square = 0;

	for (int column = 0; column < visit->columns; column++)
	{
		ids[column] = snn_table_record(table, members[column])->id;
		error = fmaxf(error, snn_table_code(table, members[column])->error);
		half_square = fmaxf(half_square, snn_table_code(table, members[column])->half_square);
	}
	for (int first = 0; first < visit->columns; first += SNN_SCREEN_ROWS)
	{
		SnnScreenRows rows = {.quads = snn_code_quads(table)};

		for (int r = 0; r < SNN_SCREEN_ROWS; r++)
			rows.code[r] =
				snn_table_code(table, members[first + r < visit->columns ? first + r : first]);
		for (int column = 0; column < visit->columns; column += SNN_PANEL_COLUMNS)
			snn_code_costs(table, snn_panel_of(table, visit->space, column), &rows,
						   sizeof(costs[0]) / sizeof(float), costs[0] + column);
		for (int r = 0; r < SNN_SCREEN_ROWS && first + r < visit->columns; r++)
		{
			int wanted = table->join->neighbors;

			for (int column = 0; column < visit->columns; column++)
				wanted += ids[column] == ids[first + r];
			if (wanted > visit->columns)
				continue;

			float last = snn_scores_limit(table->join->simd, costs[r], visit->columns, wanted);

			visit->caps[first + r] =
				sqrtf(fmaxf(0, last + rows.code[r]->half_square + CAP_MARGIN * half_square)) +
				error + 2 * rows.code[r]->error;
		}
	}
}

static void
pack_strip(SnnLane *lane)
{
	const SnnPairTable *table = lane->table;
	Visit *visit = lane->scratch;
	const uint32_t *rows = visit->members.begin;

	visit->columns = (int) fmin(snn_strip_width(table), (double) (visit->members.end - rows));
	visit->next = visit->visitors.begin;
	for (int column = 0; column < visit->columns; column++)
	{
		if (column + SNN_SCREEN_ROWS < visit->columns)
			prefetch_rows(table, rows + column + SNN_SCREEN_ROWS, visit->members.end, 1);
		snn_panels_put(table, visit->space, column, snn_table_code(table, rows[column]));
		visit->caps[column] = INFINITY;
	}
	if (visit->at_home)
		cap_reaches(table, visit);
	resume(lane);
}

/* The next visitors are prefetched between the panels, since a burst would stall. */
static void
screen_visitors(SnnLane *lane, const uint32_t *visitors, int count)
{
	const SnnPairTable *table = lane->table;
	const Visit *visit = lane->scratch;
	const uint32_t *members = visit->members.begin;
	SnnScreenRows rows = {.quads = snn_code_quads(table)};
	uint64_t near[SNN_SCREEN_ROWS];
	int prefetched = 0;

	for (int r = 0; r < SNN_SCREEN_ROWS; r++)
	{
		const uint32_t *row = visitors + (r < count ? r : 0);
		ptrdiff_t column = row - visit->visitors.begin - visit->first_column;

		rows.code[r] = snn_table_code(table, *row);
		rows.reach[r] = snn_row_reach(table, *row);
		if (visit->at_home && column >= 0 && column < visit->columns)
			rows.reach[r] = lesser(rows.reach[r], visit->caps[column]);
	}
	for (int first = 0; first < visit->columns; first += SNN_PANEL_COLUMNS)
	{
		int left = visit->columns - first;
		uint64_t present = left < SNN_PANEL_COLUMNS ? (UINT64_C(1) << left) - 1 : UINT64_MAX;
		int due = left > SNN_PANEL_COLUMNS
					  ? (first + SNN_PANEL_COLUMNS) * SNN_SCREEN_ROWS / visit->columns
					  : SNN_SCREEN_ROWS;

		prefetch_rows(table, visitors + count + prefetched, visit->visitors.end, due - prefetched);
		prefetched = due;
		table->kernels.screen(snn_panel_of(table, visit->space, first), &rows, near);
		for (int r = 0; r < count; r++)
			for (uint64_t bits = near[r] & present; bits; bits &= bits - 1)
			{
				uint32_t member = members[first + __builtin_ctzll(bits)];

				if (!visit->at_home || visitors[r] < member)
					lane->candidates[lane->candidate_count++] = (SnnCandidate){visitors[r], member};
			}
	}
}

static double
step(SnnLane *lane)
{
	Visit *visit = lane->scratch;

	if (visit->columns == 0)
		pack_strip(lane);

	int count = (int) fmin(SNN_SCREEN_ROWS, (double) (visit->visitors.end - visit->next));
	double cost = count * (visit->columns + SNN_PANEL_COLUMNS) * snn_blocked_pair_cost(lane->table);

	screen_visitors(lane, visit->next, count);
	visit->next += count;
	if (visit->next == visit->visitors.end)
	{
		visit->members.begin += visit->columns;
		visit->first_column += visit->columns;
		visit->columns = 0;
		lane->working = visit->members.begin < visit->members.end;
	}
	return cost;
}

/* Where two rows visit each other's buckets, the earlier visit counts. */
static bool
visits_first(const SnnPairTable *table, SnnCandidate rows)
{
	const uint16_t *visitor = snn_table_buckets(table, rows.a);
	const uint16_t *member = snn_table_buckets(table, rows.b);
	int rank = 0;

	while (visitor[rank] != member[0] && member[rank] != visitor[0])
		rank++;
	return visitor[rank] == member[0] && (member[rank] != visitor[0] || rows.a < rows.b);
}

static void
thin(SnnLane *lane)
{
	int kept = 0;

	for (int i = 0; i < lane->candidate_count; i++)
	{
		if (i + SNN_PREFETCH_AHEAD < lane->candidate_count)
			__builtin_prefetch(
				snn_table_buckets(lane->table, lane->candidates[i + SNN_PREFETCH_AHEAD].a));
		lane->candidates[kept] = lane->candidates[i];
		kept += visits_first(lane->table, lane->candidates[i]);
	}
	lane->candidate_count = kept;
}

const SnnCandidateSource snn_bucket_visits = {.scratch_size = scratch_size,
											  .prepare = prepare,
											  .count_tasks = count_tasks,
											  .start = start,
											  .resume = resume,
											  .step = step,
											  .thin = thin};
