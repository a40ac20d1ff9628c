/*
 * Every decision of a search: to return a row, to widen, to turn exact or to stop.  Each function
 * gets what the search has seen and gives what to do next, and has no other effect.  None knows the
 * LIMIT, so pages by OFFSET are pieces of one sequence.
 */
#ifndef SNN_CORE_RECALL_POLICY_H
#define SNN_CORE_RECALL_POLICY_H

#include "core/recall/curve.h"
#include "core/recall/stop_rule.h"

/* A search goes through its phases one way, and may leave out any. */
typedef enum SnnPhase
{
	SNN_PHASE_APPROXIMATE,
	SNN_PHASE_EXACT,
	SNN_PHASE_SORT,
	SNN_PHASE_END /* every row that will come is in the queue */
} SnnPhase;

typedef enum SnnAction
{
	SNN_ACTION_RETURN_ROW, /* the nearest in the queue; if that is empty, the search is over */
	SNN_ACTION_GO_ON,	   /* let the phase add rows to the queue */
	SNN_ACTION_TURN_EXACT,
	SNN_ACTION_SORT_THE_REST,
	SNN_ACTION_SEARCH_BOUND, /* look hard for rows within the bound, and then stop */
	SNN_ACTION_STOP
} SnnAction;

/* What the settings and the index say about the effort of an approximate search. */
typedef struct SnnEffortPlan
{
	bool exact;		/* it is not to be approximate after all */
	bool adaptive;	/* the stop rule decides, and a curve is only a floor; else the curve decides */
	bool scores;	/* the candidates have scores */
	double rows;	/* in the index */
	double recall;	/* to read the curve at */
	double caution; /* divides the misses that the stop rule may allow */
	SnnEffort least; /* whatever the curve says */

	/* Set by hand; 0 where they are not. */
	int candidates;
	int rerank;
	bool measures_all; /* the second filter is off */

	SnnCurve curve;
} SnnEffortPlan;

/* A widening of an approximate search.  Zeros stand for the one before the first. */
typedef struct SnnStep
{
	int number;
	double ranks;  /* it covers the answer up to here */
	double visit;  /* rows, at least */
	double misses; /* that the stop rule may allow */

	bool reranks_adaptively;
	bool ignores_scores;
	double rerank;		  /* the best so many candidates are measured in any case */
	double visible_ranks; /* the others are for rows that the snapshot does not see */
} SnnStep;

/* How far the visits of an approximate search have come. */
typedef struct SnnVisited
{
	double scored;	 /* rows */
	double passed;	 /* those, and the rows that failed the predicate */
	double matching; /* an estimate of the rows of the index that meet it */
	bool all;
	double guests; /* entries scored besides, for rows of other buckets */
} SnnVisited;

typedef struct SnnProgress
{
	/* From the request. */
	bool unordered;
	bool restricted; /* by a bound or a predicate */
	double bound;
	size_t most_rows; /* that its memory holds */

	SnnPhase phase;
	double frontier; /* an exact phase has no further row below this distance */

	/* From the output. */
	double taken;	/* ranks that are used up */
	double unseen;	/* of those, by rows that the snapshot does not see */
	double dropped; /* of the others, since the plan last kept a row */
	size_t queued;
	size_t seen;	/* queued now or earlier */
	double nearest; /* the least lower bound in the queue */
	double closest; /* the least that it has ever had */

	/* From the approximate phase. */
	const SnnEffortPlan *plan;
	SnnStep step; /* the latest */
	double scored;
	double reranked;
	bool gave_up;
	bool is_vouched_for; /* the nearest, by a joint step of several searches */
	bool exhausted;		 /* a further step would add nothing */
	bool measured_all;	 /* every row that meets the predicate has been queued */

	/* Only once the nearest is beyond the bound.  The scores are NaN where they cannot be trusted.
	 */
	bool bound_is_unreachable;
	double bound_score;
	double closest_score;
} SnnProgress;

extern SnnAction snn_policy_action(const SnnProgress *seen);

/* Makes the next step of the approximate phase.  False if an exact search would be quicker. */
extern bool snn_policy_step(const SnnProgress *seen, SnnStep *step);

/* To how many rows the visits of a step must go on; 0 if they are enough. */
extern double snn_policy_visit(const SnnEffortPlan *plan, const SnnStep *step,
							   const SnnStopRule *rule, SnnVisited visited);

/* Whether the memory holds what a step measures, after it has scored so many rows. */
extern bool snn_policy_may_rerank(const SnnProgress *seen, double scored);

/* Whether the step must be followed by the next, since so many queued rows may be in its ranks. */
extern bool snn_policy_is_blurred(const SnnProgress *seen, double contenders);

/* To how many rows the visits go on before a search stops at its bound. */
extern double snn_policy_visit_for_bound(SnnVisited visited);

/* Whether scores of vectors of this length may end a search at its bound. */
extern bool snn_policy_trusts_scores(const SnnEffortPlan *plan, int dimensions);

/* Whether so many dead rows are worth marking, after which the search starts again. */
extern bool snn_policy_prunes(double dead, double taken, int prunings);

/* How many rows the next exact pass looks for. */
extern size_t snn_policy_exact_rows(const SnnProgress *seen);

/*
 * Whether an exact walk that has fetched so many of an index's rows should leave the rest to a
 * read of all pages.  Its bounds are hopeless if SNN_HOPELESS times as much would still not end it.
 */
#define SNN_HOPELESS 3
extern bool snn_policy_ends_walk(double fetched, double rows, bool hopeless);

/* Smaller indexes are searched exactly. */
#define SNN_FEWEST_ROWS_TO_APPROXIMATE 1024

/* A search visits at least so many rows for each that it reranks. */
#define SNN_VISITS_PER_RERANK 2

/* What the curve and the hand-set values ask of a stage. */
extern SnnEffort snn_effort_of_stage(const SnnEffortPlan *plan, int stage);

#endif
