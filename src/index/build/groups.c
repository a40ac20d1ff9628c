/* A large group is clustered by itself, and small ones share balls in their order. */
#include "postgres.h"

#include "miscadmin.h"

#include "index/balls/ball.h"
#include "index/build/groups.h"
#include "index/build/regions.h"

/* The share of a ball that small groups fill. */
#define SHARED_FILL 0.85

#define BATCH_BYTES ((size_t) 1 << 20)

typedef struct Level
{
	const SnnIndex *index;
	int number;
} Level;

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

List *
snn_deal_by_group(const SnnBuild *build, int level_number, SnnSpool *spool)
{
	Level level = {build->index, level_number};
	SnnRow *rows;
	size_t share;
	size_t count = snn_build_sample_regions(build, spool, &rows, &share);
	uint32 *cuts = palloc(sizeof(uint32) * count);
	int cut_count = 0;
	List *spools = NIL;

	sort_rows(rows, count, &level);
	for (size_t at = share / 2; at < count; at += share)
		if (cut_count == 0 || cuts[cut_count - 1] != group_of(&level, &rows[at]))
			cuts[cut_count++] = group_of(&level, &rows[at]);
	for (int i = 0; i <= 2 * cut_count; i++)
		spools = lappend(spools, snn_spool_create(0, spool->keys));
	snn_spool_rewind(spool);
	while ((count = snn_spool_read(spool, BATCH_BYTES, &rows)) > 0)
		for (const SnnRow *row = rows; row < rows + count; row++)
		{
			uint32 group = group_of(&level, row);
			int cut = 0;

			while (cut < cut_count && cuts[cut] < group)
				cut++;
			snn_spool_add(list_nth(spools, 2 * cut + (cut < cut_count && cuts[cut] == group)), row);
		}
	snn_spool_destroy(spool);
	return spools;
}
