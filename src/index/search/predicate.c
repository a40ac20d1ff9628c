/* Tests rows and entries against a predicate.  Each test shortens the list that the last has left.
 */
#include "postgres.h"

#include "index/search/predicate.h"

static int
keep_in_range(const int64 *codes, int64 low, int64 high, uint32 *places, int count)
{
	int kept = 0;

	for (int i = 0; i < count && low <= high; i++)
	{
		places[kept] = places[i];
		kept += (uint64) codes[places[i]] - (uint64) low <= (uint64) high - (uint64) low;
	}
	return kept;
}

static int
keep_listed(const int64 *codes, const SnnCodeTest *test, uint32 *places, int count)
{
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		int64 code = codes[places[i]];
		const int64 *found = test->listed;

		for (int left = test->listed_count; left > 1; left -= left / 2)
			found += found[left / 2] <= code ? left / 2 : 0;
		places[kept] = places[i];
		kept += *found == code;
	}
	return kept;
}

static int
keep_passing(const int64 *codes, const SnnCodeTest *test, uint32 *places, int count)
{
	count = keep_in_range(codes, test->low, test->high, places, count);
	return test->listed ? keep_listed(codes, test, places, count) : count;
}

bool
snn_matches_codes(const SnnPredicate *predicate, const int64 *codes)
{
	uint32 place = 0;

	for (int i = 0; i < predicate->test_count; i++)
		if (keep_passing(&codes[predicate->tests[i].key], &predicate->tests[i], &place, 1) == 0)
			return false;
	return true;
}

static int
list_members(SnnTidSet set, const BlockNumber *blocks, const uint16 *offsets, uint16 dead_bit,
			 uint32 *places, int count)
{
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		places[kept] = i;
		kept += snn_tid_set_has(&set, blocks[i], offsets[i] & ~dead_bit);
	}
	return kept;
}

static int
keep_alive(const SnnIndex *index, Page page, uint32 *places, int count)
{
	int kept = 0;

	for (int i = 0; i < count; i++)
	{
		places[kept] = places[i];
		kept += !snn_ball_entry_is_dead(index, page, (int) places[i]);
	}
	return kept;
}

int
snn_match_entries(const SnnPredicate *predicate, const SnnIndex *index, Page page, int count,
				  uint32 *places)
{
	/* Only the entries of rows have TIDs and codes (invariant 12). */
	Assert(snn_index_has_balls(index) && snn_ball_header(page)->level == 0);
	if (predicate->rows)
		count = list_members(*predicate->rows, snn_ball_targets(index, page),
							 snn_ball_numbers(index, page), snn_ball_dead_bit(page), places, count);
	else
		for (int i = 0; i < count; i++)
			places[i] = i;
	if (snn_ball_live_count(index, page) < snn_ball_header(page)->count)
		count = keep_alive(index, page, places, count);
	for (int i = 0; i < predicate->test_count; i++)
		count = keep_passing(snn_ball_codes(index, page, predicate->tests[i].key),
							 &predicate->tests[i], places, count);
	return count;
}

static void
prefetch_bytes(const void *bytes, size_t size)
{
	for (size_t at = 0; at < size; at += 64)
		__builtin_prefetch((const char *) bytes + at);
}

void
snn_predicate_prefetch(const SnnPredicate *predicate, const SnnIndex *index, const char *page)
{
	if (predicate->rows)
		prefetch_bytes(page + index->leaf.targets, sizeof(ItemPointerData) * index->leaf.capacity);
	else if (predicate->test_count > 0)
		prefetch_bytes(snn_ball_codes(index, (Page) page, predicate->tests->key),
					   sizeof(int64) * index->leaf.capacity);
}

/* The test that leaves a key the fewest codes, if any names them. */
static const SnnCodeTest *
naming_test(const SnnPredicate *predicate, int key)
{
	const SnnCodeTest *found = NULL;

	for (int i = 0; i < predicate->test_count; i++)
	{
		const SnnCodeTest *test = &predicate->tests[i];

		if (test->key == key && test->low >= test->high)
			return test;
		if (test->key == key && test->listed)
			found = test;
	}
	return found;
}

static int
compare_groups(const void *a, const void *b)
{
	uint32 left = ((const SnnGroups *) a)->low;
	uint32 right = ((const SnnGroups *) b)->low;

	return (left > right) - (left < right);
}

SnnWantedGroups
snn_matching_groups(const SnnPredicate *predicate, const SnnKeys *keys)
{
	const SnnCodeTest *first = keys->leading ? naming_test(predicate, 0) : NULL;
	int64 codes[INDEX_MAX_KEYS];
	bool has_all = true;

	if (!first)
		return (SnnWantedGroups){0};
	for (int key = 1; key < keys->leading && has_all; key++)
	{
		const SnnCodeTest *test = naming_test(predicate, key);

		has_all = test && test->low >= test->high;
		codes[key] = has_all ? test->low : 0;
	}

	int count = first->listed ? first->listed_count : 1;
	SnnGroups *ranges = palloc(sizeof(SnnGroups) * count);

	for (int i = 0; i < count; i++)
	{
		codes[0] = first->listed ? first->listed[i] : first->low;
		ranges[i] = has_all ? snn_groups_of_row(keys, codes) : snn_groups_of_first(keys, codes[0]);
	}
	qsort(ranges, count, sizeof(SnnGroups), compare_groups);
	return (SnnWantedGroups){ranges, count};
}
