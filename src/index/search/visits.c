/* Scores the rows of one visit by their wide sketches. */
#include "postgres.h"

#include "index/search/candidate_memory.h"
#include "index/search/visits.h"
#include "index/storage/leaf.h"

static float
base_of(const SnnWalk *walk, const SnnVisit *visit)
{
	if (!isnan(visit->base))
		return visit->base;
	if (walk->probe->base_scale == 0 || !visit->slot->centre)
		return 0;
	return (float) (walk->probe->base_scale *
					snn_space_cost(&walk->index->space, walk->probe->route, *visit->slot->centre));
}

/* Scores the blocks that hold entries [begin, end), into the same places of scores. */
static void
score_entries(const SnnFilter *filter, const SnnVisit *visit, Page page, int begin, int end,
			  const char *upcoming, float *scores)
{
	const SnnWalk *walk = &filter->walk;
	int first = begin / SNN_BLOCK_ROWS;
	size_t skipped = first * snn_block_size(walk->index->space.wide);
	SnnScoring scoring = {snn_leaf_blocks(walk->index, page) + skipped,
						  end - first * SNN_BLOCK_ROWS};

	if (!filter->scores)
	{
		memset(scores + begin, 0, sizeof(float) * (end - begin));
		return;
	}
	scoring.base = base_of(walk, visit);
	if (upcoming)
	{
		scoring.upcoming = snn_leaf_blocks(walk->index, (Page) upcoming) + skipped;
		scoring.upcoming_rows = scoring.rows;
	}
	snn_score_blocks(walk->index->space.metric->simd, &walk->probe->scorer, &scoring,
					 scores + first * SNN_BLOCK_ROWS);
}

static int
score_one_sketch(const SnnFilter *filter, const SnnVisit *visit, Page page, float *scores,
				 SnnLocator *rows)
{
	const SnnIndex *index = filter->index;
	const uint32 *sketches = snn_leaf_sketches(index, page);
	SnnEntryRange range = snn_leaf_find_sketch(index, page, visit->sketch);
	float all_scores[SNN_MAX_LEAF_ROWS];
	int found = 0;

	if (range.begin < range.end)
		score_entries(filter, visit, page, range.begin, range.end, NULL, all_scores);
	for (int i = range.begin; i < range.end; i++)
	{
		scores[found] = all_scores[i];
		rows[found] = snn_leaf_locators(index, page)[i];
		found += sketches[i] == visit->sketch;
	}
	return found;
}

int
snn_filter_score_leaf(const SnnFilter *filter, const SnnVisit *visit, Page page,
					  const char *upcoming, float *scores, SnnLocator *rows)
{
	const SnnIndex *index = filter->index;
	int count = (int) snn_leaf_header(page)->count;

	if (snn_visit_is_partial(&filter->walk, visit))
		return score_one_sketch(filter, visit, page, scores, rows);
	for (size_t at = 0; upcoming && at < sizeof(SnnLocator) * count; at += 64)
		__builtin_prefetch(upcoming + index->leaf.locators + at);
	score_entries(filter, visit, page, 0, count, upcoming, scores);
	memcpy(rows, snn_leaf_locators(index, page), sizeof(SnnLocator) * count);
	return count;
}

void
snn_filter_make_room(SnnFilter *filter, size_t rows)
{
	const SnnIndex *index = filter->index;

	if (filter->candidates->count > filter->max_candidates)
	{
		snn_candidates_trim(&filter->host, index->space.metric->simd, filter->candidates,
							filter->max_candidates / 2);
		filter->trimmed = true;
	}
	snn_borrowed_reserve(filter->candidates, rows);
}

void
snn_filter_finish_visit(SnnFilter *filter, int count)
{
	filter->ahead_first++;
	filter->ahead_count--;
	filter->visits++;
	filter->candidates->count += count;
	filter->rows += count;
	filter->buckets += count > 0;
}
