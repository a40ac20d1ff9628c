/* Compares each member with the centroids around its own, and an outlier also with those around
 * itself. */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "core/base/select.h"
#include "core/buckets/centroid.h"
#include "core/spaces/marks.h"
#include "index/balls/walk.h"
#include "index/base/server_host.h"
#include "index/reshape/budget.h"
#include "index/reshape/destinations.h"

/* Balls around a centroid, and around an outlier. */
#define NEIGHBOURS 32
#define OUTLIER_CHOICES 3

/* A stray's move is not worth its WAL for less than this share of the cost. */
#define LEAST_GAIN 0.03

/* Shares of a page: a neighbour keeps room for inserts, and a ball that sheds keeps some entries.
 */
#define FULLEST 0.9
#define EMPTIEST 0.2

typedef struct Choice
{
	SnnIndex *index;
	SnnSpace space;
	const SnnBall *home;
	SnnDestinations *found;
	SnnValue centroids[SNN_MOST_DESTINATIONS];
	int room[SNN_MOST_DESTINATIONS];
} Choice;

static bool
is_known(const Choice *choice, const SnnBall *ball)
{
	for (int i = 0; i < choice->found->count; i++)
		if (choice->found->paths[i].at[ball->level].block == ball->block)
			return true;
	return ball->block == choice->home->block;
}

static void
add_balls_near(Choice *choice, SnnValue value, SnnGroups groups, int wanted)
{
	SnnIndex *index = choice->index;
	SnnDestinations *found = choice->found;
	SnnHost host = snn_server_host(1);
	int level = choice->home->level;
	SnnBallWalk walk;
	SnnSeenBall seen;

	snn_ball_walk_begin(&walk, index,
						index->space.ops->aim(&index->space, &host, value, index->scratch), false,
						(SnnWantedGroups){&groups, 1});
	while (wanted-- > 0 && found->count < SNN_MOST_DESTINATIONS &&
		   snn_ball_walk_next(&walk, level, &seen))
	{
		if (is_known(choice, &seen.ball) ||
			!snn_ball_read_centroid(index, &seen.ball, &choice->centroids[found->count]))
			continue;
		choice->room[found->count] = (int) (FULLEST * snn_ball_capacity(index, level)) -
									 snn_ball_read_header(index, seen.ball.block).count;
		found->paths[found->count++] = snn_ball_walk_path(&walk, &seen);
	}
}

/* The nearest that holds the groups, has room and costs less than the limit. */
static int
choose_ball(Choice *choice, SnnValue value, SnnGroups groups, double limit)
{
	SnnDestinations *found = choice->found;
	double costs[SNN_MOST_DESTINATIONS];
	int best = SNN_STAYS;

	choice->space.ops->costs(&choice->space, value, choice->centroids, found->count, costs);
	for (int i = 0; i < found->count; i++)
		if (choice->room[i] > 0 && costs[i] < limit &&
			snn_groups_hold(found->paths[i].at[choice->home->level].groups, groups))
		{
			limit = costs[i];
			best = i;
		}
	if (best != SNN_STAYS)
	{
		choice->room[best]--;
		found->is_chosen[best] = true;
	}
	return best;
}

/* A member has pulled its own mean closer, which a thorough choice allows for, as a build does. */
static double
cost_limit(const Choice *choice, SnnExodus exodus, double cost, int members)
{
	if (exodus == SNN_EXODUS_ALL)
		return INFINITY;
	if (exodus == SNN_EXODUS_STRAYS)
		return (1 - LEAST_GAIN) * cost;
	return choice->space.squared_costs ? (1 + 2.0 / members) * cost : cost;
}

SnnDestinations *
snn_choose_destinations(SnnIndex *index, const SnnSite *site, SnnBallMembers members,
						SnnExodus exodus)
{
	int level = site->level;
	Choice choice = {index, snn_placing_space(&index->space), &site->path.at[level],
					 palloc0(sizeof(SnnDestinations) + sizeof(int) * members.count)};
	int spare = members.count -
				(exodus == SNN_EXODUS_ALL ? 0 : (int) (EMPTIEST * snn_ball_capacity(index, level)));
	bool searches = exodus == SNN_EXODUS_MISPLACED && choice.space.native;
	double *costs = palloc(2 * sizeof(double) * members.count);

	add_balls_near(&choice, site->centroids[level], choice.home->groups,
				   1 + Min(NEIGHBOURS, snn_centroids_to_compare(&choice.space)));
	for (int i = 0; i < members.count; i++)
		costs[members.count + i] = costs[i] =
			snn_budget_is_spent(index)
				? 0
				: fmax(0, snn_space_cost(&choice.space, site->centroids[level],
										 members.rows[i].stored));

	double usual = snn_select(costs + members.count, members.count, members.count / 2);

	for (int i = 0; i < members.count; i++)
	{
		SnnValue value = members.rows[i].stored;
		SnnGroups groups = snn_entry_groups(index, level, &members.rows[i]);
		int *goal = &choice.found->goals[i];

		CHECK_FOR_INTERRUPTS();
		*goal = SNN_STAYS;
		if (spare <= 0 || snn_budget_is_spent(index))
			continue;
		if (searches && costs[i] > usual)
			add_balls_near(&choice, value, groups, OUTLIER_CHOICES);
		*goal = choose_ball(&choice, value, groups,
							cost_limit(&choice, exodus, costs[i], members.count));
		spare -= *goal != SNN_STAYS;
	}
	return choice.found;
}
