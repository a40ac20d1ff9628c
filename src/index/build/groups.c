/* A large group is clustered by itself, and small ones share balls in their order. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/balls/ball.h"
#include "index/build/groups.h"
#include "index/build/regions.h"

/* The share of a ball that small groups fill. */
#define SHARED_FILL 0.85

typedef struct Level
{
	const SnnIndex *index;
	int number;
} Level;

typedef struct Cuts
{
	Level level;
	uint32 *groups;
	size_t count;
} Cuts;

static uint32
group_of(const Level *level, const SnnRow *row)
{
	return snn_groups_middle(snn_entry_groups(level->index, level->number, row));
}

static int
compare_rows(const SnnRow *a, const SnnRow *b, const Level *level)
{
	uint32 left = group_of(level, a);
	uint32 right = group_of(level, b);

	return left != right ? (left > right) - (left < right) : (a->id > b->id) - (a->id < b->id);
}

#define ST_SORT sort_rows
#define ST_ELEMENT_TYPE SnnRow
#define ST_COMPARE_ARG_TYPE const Level
#define ST_COMPARE(a, b, level) compare_rows(a, b, level)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

void
snn_sort_by_group(const SnnIndex *index, int level, SnnRow *rows, size_t count)
{
	if (index->keys.leading)
		sort_rows(rows, count, &(Level){index, level});
}

static size_t
end_of_group(const Level *level, const SnnRow *rows, size_t begin, size_t count)
{
	uint32 group = group_of(level, &rows[begin]);
	size_t end = begin + 1;

	while (end < count && group_of(level, &rows[end]) == group)
		end++;
	return end;
}

size_t
snn_next_run(const SnnIndex *index, int level, const SnnRow *rows, size_t count)
{
	size_t room = (size_t) (SHARED_FILL * snn_ball_capacity(index, level));
	size_t run = 0;

	if (!index->keys.leading)
		return count;
	while (run < count && run < room)
	{
		size_t end = end_of_group(&(Level){index, level}, rows, run, count);

		if (end > room)
			return run > 0 ? run : end;
		run = end;
	}
	return run;
}

/* Each cut is a group that has a part to itself, between the parts of those before and after. */
static void
route_by_cuts(void *context, SnnRow *rows, size_t count, size_t *parts)
{
	const Cuts *cuts = context;

	for (size_t i = 0; i < count; i++)
	{
		uint32 group = group_of(&cuts->level, &rows[i]);
		size_t cut = 0;

		while (cut < cuts->count && cuts->groups[cut] < group)
			cut++;
		parts[i] = 2 * cut + (cut < cuts->count && cuts->groups[cut] == group);
	}
}

SnnSpool **
snn_deal_by_group(const SnnBuild *build, int level, SnnSpool *spool, size_t *parts)
{
	SnnRow *rows;
	size_t share;
	size_t count = snn_build_sample_regions(build, spool, build->memory, &rows, &share);
	Cuts cuts = {{build->index, level}, palloc(sizeof(uint32) * count)};

	sort_rows(rows, count, &cuts.level);
	for (size_t at = share / 2; at < count; at += share)
		if (cuts.count == 0 || cuts.groups[cuts.count - 1] != group_of(&cuts.level, &rows[at]))
			cuts.groups[cuts.count++] = group_of(&cuts.level, &rows[at]);
	*parts = 2 * cuts.count + 1;
	return snn_build_deal_rows(spool, *parts, route_by_cuts, &cuts);
}
